// The two drawings of the cluster page.
import { html, meter, svg } from "../dom";
import type { Load } from "../messages";

export function timeline(load: Load, disks: { id: string; name: string; online: boolean }[]): HTMLElement {
  const steps = load.disks[0]?.reserved.length ?? 0;
  const lanes = disks.flatMap(({ id, name, online }) => {
    const reserved = load.disks.find((disk) => disk.id === id)?.reserved ?? [];
    const bars = reserved.map((part, step) =>
      svg("rect", { x: step + 0.08, width: 0.84, y: 1 - part, height: part }),
    );
    const drawing = svg(
      "svg",
      {
        viewBox: `0 0 ${steps} 1`,
        preserveAspectRatio: "none",
        role: "img",
        class: online ? "" : "down",
        "aria-label": `The coming reservations of ${name}`,
      },
      ...bars,
    );
    return [html("span", { class: "hint" }, name), drawing];
  });
  const ticks = [0, 1, 2, 3, 4].map((quarter) =>
    html("span", {}, quarter === 0 ? "now" : `+${(quarter * steps * load.stepSeconds) / 4} s`),
  );
  return html(
    "div",
    { class: "timeline" },
    ...lanes,
    html("span"),
    html("div", { class: "row hint figures" }, ...ticks),
  );
}

export function marginChart(margins: Load["margins"]): HTMLElement {
  const most = Math.max(1, ...margins.map((bucket) => Number(bucket.strands)));
  const rows = margins.flatMap(({ upToSeconds, strands }, place) => {
    const label =
      upToSeconds === 0
        ? "Late"
        : upToSeconds === undefined
          ? `> ${margins[place - 1]?.upToSeconds} s`
          : `≤ ${upToSeconds} s`;
    return [
      html("span", { class: "hint" }, label),
      meter(Number(strands) / most, upToSeconds === 0 ? "bad" : "good"),
      html("span", {}, Number(strands).toLocaleString("en")),
    ];
  });
  return html("div", { class: "margins figures" }, ...rows);
}
