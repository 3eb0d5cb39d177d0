// The player page: the picture, the scrub bar, the marks and the keys.
import { call, messageOf } from "../api";
import { button, html, notice, panel, show } from "../dom";
import { rate, timecode } from "../format";
import type { Title } from "../messages";
import { mayEdit, type Visit } from "../page";
import { ClipList } from "./clips";
import { Source } from "./source";
import { Transport } from "./transport";

interface Control {
  label: string;
  name: string;
  keys: string[];
  act: () => void;
}

const keyNames: Record<string, string> = { " ": "Space", arrowleft: "←", arrowright: "→" };

function controlBar(controls: Control[]): HTMLElement {
  return html(
    "div",
    { class: "controls" },
    ...controls.map(({ label, name, keys, act }) =>
      button(label, act, { "aria-label": name, title: `${name} (${keyName(keys[0])})` }),
    ),
  );
}

function keyName(key = ""): string {
  return keyNames[key] ?? key.charAt(0).toUpperCase() + key.slice(1);
}

function listenForKeys(controls: Control[], left: AbortSignal): void {
  addEventListener(
    "keydown",
    (event) => {
      const target = event.target as HTMLElement;
      const typing = target.matches("input:not([type=range])");
      if (
        typing ||
        event.ctrlKey ||
        event.metaKey ||
        event.altKey ||
        (event.key === " " && target.matches("button"))
      )
        return;
      const control = controls.find(({ keys }) => keys.includes(event.key.toLowerCase()));
      if (!control) return;
      event.preventDefault();
      control.act();
    },
    { signal: left },
  );
}

class Marks {
  readonly band = html("span", { class: "marked" });
  readonly reading = html("span", { class: "hint figures" });
  from?: number;
  to?: number;

  constructor(private readonly transport: Transport) {}

  controls(title: Title, clips: ClipList): Control[] {
    const { transport } = this;
    const markIn = () => {
      this.from = transport.time;
      if ((this.to ?? Infinity) <= this.from) this.to = undefined;
    };
    // The frame on the screen is the last of the clip.
    const markOut = () => {
      this.to = transport.time + transport.frame;
      if ((this.from ?? 0) >= this.to) this.from = undefined;
    };
    const add = () => {
      const end = title.growing ? transport.length : (title.media?.durationSeconds ?? 0);
      clips.add({
        title: title.name,
        fromSeconds: this.from ?? 0,
        toSeconds: this.to ?? end,
        framesPerSecond: transport.framesPerSecond,
      });
      this.from = this.to = undefined;
    };
    return [
      { label: "In", name: "Mark in", keys: ["i"], act: markIn },
      { label: "Out", name: "Mark out", keys: ["o"], act: markOut },
      { label: "Add clip", name: "Add clip", keys: ["a"], act: add },
    ];
  }

  draw(): void {
    const { length, framesPerSecond } = this.transport;
    const code = (time?: number) => (time === undefined ? "–" : timecode(time, framesPerSecond));
    this.band.hidden = this.from === undefined && this.to === undefined;
    this.band.style.left = `${(100 * (this.from ?? 0)) / length}%`;
    this.band.style.right = `${Math.max(100 - (100 * (this.to ?? length)) / length, 0)}%`;
    this.reading.textContent = this.band.hidden ? "" : `In ${code(this.from)}  Out ${code(this.to)}`;
  }
}

function layOut(visit: Visit, title: Title, transport: Transport, problem: HTMLElement): void {
  const controls: Control[] = [
    { label: "◀◀", name: "Rewind", keys: ["j"], act: () => transport.back() },
    { label: "❚◀", name: "Previous frame", keys: ["arrowleft", ","], act: () => transport.step(-1) },
    { label: "▶ ❚❚", name: "Play or pause", keys: [" "], act: () => transport.toggle() },
    { label: "■", name: "Stop", keys: ["k"], act: () => transport.stop() },
    { label: "▶❚", name: "Next frame", keys: ["arrowright", "."], act: () => transport.step(1) },
    { label: "▶▶", name: "Forward", keys: ["l"], act: () => transport.forward() },
  ];
  if (title.growing)
    controls.push({ label: "Go live", name: "Go live", keys: ["end"], act: () => transport.goLive() });
  const marks = new Marks(transport);
  const clips = mayEdit(visit) ? new ClipList() : undefined;
  const marking = clips ? marks.controls(title, clips) : [];
  listenForKeys([...controls, ...marking], visit.left);

  const scrub = html("input", { type: "range", min: 0, step: "any", value: 0, "aria-label": "Position" });
  scrub.oninput = () => transport.scrub(scrub.valueAsNumber);
  transport.video.onclick = () => transport.toggle();
  const position = html("output", { class: "timecode figures", "aria-live": "off" });
  const rest = html("span", { class: "hint figures" });
  const draw = () => {
    const { time, length, speed, framesPerSecond } = transport;
    scrub.max = String(length);
    scrub.value = String(time);
    position.value = timecode(time, framesPerSecond);
    scrub.setAttribute("aria-valuetext", position.value);
    rest.textContent = `/ ${timecode(length, framesPerSecond)}${speed === 0 || speed === 1 ? "" : `  ${speed}×`}`;
    marks.draw();
    if (!visit.left.aborted) requestAnimationFrame(draw);
  };
  draw();

  const facts = (title.media?.tracks ?? []).map((track) =>
    track.width > 0 ? `${track.width}×${track.height} ${track.codec}` : track.codec,
  );
  if (title.media) facts.push(rate(title.media.bitsPerSecond));
  const keys = [...controls, ...marking].flatMap(({ name, keys }) => [
    html("dt", {}, html("kbd", {}, keyName(keys[0]))),
    html("dd", {}, name),
  ]);
  show(
    visit.main,
    html(
      "div",
      { class: "toolbar" },
      html("h1", {}, title.name),
      title.growing && html("span", { class: "badge live" }, "Live"),
      html("span", { class: "hint" }, facts.join(" · ")),
    ),
    problem,
    html(
      "div",
      { class: "desk" },
      html(
        "div",
        { class: "panel monitor" },
        transport.video,
        html("div", { class: "scrub" }, marks.band, scrub),
        html("div", { class: "row" }, html("span", {}, position, rest), marks.reading),
        html("div", { class: "row" }, controlBar(controls), controlBar(marking)),
      ),
      html(
        "div",
        { class: "side" },
        clips?.element,
        panel("Keys", "", html("dl", { class: "keys" }, ...keys)),
      ),
    ),
  );
}

export async function openPlayer(visit: Visit, name: string): Promise<void> {
  const problem = notice();
  show(visit.main, html("div", { class: "toolbar" }, html("h1", {}, name)), problem);
  try {
    const title = await call<Title>("Titles/Describe", { name });
    const video = html("video", { playsinline: true });
    const source = new Source(video, (text) => show(problem, text));
    await source.load(title, visit.left);
    if (visit.left.aborted) return;
    const framesPerSecond =
      title.media?.tracks.find((track) => track.framesPerSecond > 0)?.framesPerSecond ?? 25;
    const transport = new Transport(video, source, framesPerSecond, visit.left);
    layOut(visit, title, transport, problem);
    transport.play();
  } catch (error) {
    problem.textContent = messageOf(error);
  }
}
