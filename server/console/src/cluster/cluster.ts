// The cluster page: what the disks have promised, and whether they are keeping it.
import { call, messageOf, repeat } from "../api";
import { button, confirmed, html, meter, notice, panel, show, table } from "../dom";
import { duration, percent, rate, size } from "../format";
import type { Disk, Job, Load, Status } from "../messages";
import type { Visit } from "../page";
import { marginChart, timeline } from "./charts";
import { DemoControls } from "./demo";

const mostJobsShown = 8;
const mostRefusalsShown = 6;
// Busy time is averaged over this many readings.
const busyReadings = 4;
const jobKinds: Record<string, string> = {
  R_DL: "Playback",
  R_DN: "Preview",
  R_NN: "Read",
  W_DL: "Lossy recording",
  W_DN: "Recording",
  W_NN: "Write",
};

interface Reading {
  atSeconds: number;
  load: Load;
}

function nameOf(disk: Disk, all: Disk[]): string {
  const file = disk.path.slice(disk.path.lastIndexOf("/") + 1);
  return all.some((other) => other.agent !== disk.agent) ? `${disk.agent} ${file}` : file;
}

function busyRatio(id: string, readings: Reading[]): number {
  const [first, last] = [readings[0], readings.at(-1)];
  if (!first || !last || first === last) return 0;
  const busy = (reading: Reading) =>
    reading.load.disks.find((disk) => disk.id === id)?.busySeconds ?? Number.NaN;
  return Math.min(Math.max((busy(last) - busy(first)) / (last.atSeconds - first.atSeconds) || 0, 0), 1);
}

function tile(label: string, figure: string, detail: string | HTMLElement, mood = ""): HTMLElement {
  return html(
    "div",
    { class: "panel tile" },
    html("span", { class: "hint" }, label),
    html("strong", { class: `figures ${mood}` }, figure),
    html("span", { class: "hint" }, detail),
  );
}

function repairTile(status: Status, mostLeft: number): HTMLElement {
  const left = Number(status.repairBytesLeft);
  if (status.unreadableTitles.length > 0)
    return tile("Redundancy", "Titles lost", status.unreadableTitles.slice(0, 3).join(", "), "bad");
  if (left === 0 && status.degradedStripes === "0")
    return tile("Redundancy", status.redundancy, "Every stripe is whole");
  if (left === 0 || status.repairBytesWaiting === status.repairBytesLeft)
    return tile("Redundancy", "Degraded", `${status.degradedStripes} stripes wait for a disk`, "warn");
  return tile(
    "Rebuild",
    percent(1 - left / mostLeft),
    html(
      "span",
      {},
      meter(1 - left / mostLeft, "reserved"),
      `${size(left)} left, ${status.degradedStripes} stripes degraded`,
    ),
    "warn",
  );
}

function tiles(status: Status, jobs: Job[], mostLeft: number): HTMLElement[] {
  const atDisks = status.disks.reduce((sum, disk) => sum + Number(disk.deadlineMisses), 0);
  const atViewers = status.brokers.reduce((sum, broker) => sum + Number(broker.lateDeliveries), 0);
  const misses = atDisks + atViewers;
  const reserved = jobs.reduce((sum, job) => sum + (job.startUnixSeconds ? 0 : job.bitsPerSecond), 0);
  return [
    tile(
      "Admitted streams",
      status.reservedJobs,
      `${rate(reserved)}, and ${status.spareTimeJobs} jobs in spare time`,
    ),
    tile(
      "Missed deadlines",
      String(misses),
      `${atDisks} at the disks and ${atViewers} at viewers, since they started`,
      misses === 0 ? "good" : "bad",
    ),
    tile("Refused", status.refused, `Beside ${status.admitted} admitted so far`),
    repairTile(status, mostLeft),
  ];
}

function diskCard(disk: Disk, name: string, busy: number): HTMLElement {
  const line = (label: string, fraction: number, kind: string, text: string) => [
    html("span", { class: "hint" }, label),
    meter(fraction, kind),
    html("span", {}, text),
  ];
  const state =
    disk.state.toLowerCase() +
    (disk.scrubProgress === undefined ? "" : `, scrubbed ${percent(disk.scrubProgress)}`);
  const used = disk.online ? 1 - Number(disk.freeBytes) / Math.max(Number(disk.capacityBytes), 1) : 0;
  return html(
    "div",
    {
      class: `panel disk ${disk.online ? "" : "down"}`,
      title: `${disk.path} (${BigInt(disk.id).toString(16).padStart(16, "0")})`,
    },
    html(
      "div",
      { class: "row" },
      html("strong", {}, name),
      html(
        "span",
        { class: `state ${disk.state === "ONLINE" ? "good" : disk.online ? "warn" : "bad"}` },
        state,
      ),
    ),
    html(
      "div",
      { class: "gauges figures" },
      ...line("Reserved", disk.reservedRatio, "reserved", percent(disk.reservedRatio)),
      ...line("Busy", busy, "busy", percent(busy)),
      ...line("Space", used, "space", disk.online ? percent(used) : "–"),
    ),
    html(
      "span",
      { class: "hint" },
      disk.fault || `${size(disk.freeBytes)} free of ${size(disk.capacityBytes)}`,
    ),
  );
}

function jobTable(jobs: Job[], cancel: (job: Job) => void): HTMLElement {
  if (jobs.length === 0) return html("p", { class: "hint" }, "None is open.");
  // Viewers are many and alike, so the others come first.
  const shown = jobs
    .toSorted((a, b) => Number(a.requestClass === "R_DL") - Number(b.requestClass === "R_DL"))
    .slice(0, mostJobsShown);
  const rows = shown.map((job) => [
    job.title,
    jobKinds[job.requestClass],
    job.bitsPerSecond > 0 ? rate(job.bitsPerSecond) : "Spare time",
    job.startUnixSeconds
      ? `Booked for ${new Date(1000 * Number(job.startUnixSeconds)).toLocaleString()}`
      : `${size(job.bytesDone)} in ${duration(job.ageSeconds)}`,
    button("Cancel", () => cancel(job), {
      class: "quiet",
      "aria-label": `Cancel job ${job.id}`,
      "data-key": job.id,
    }),
  ]);
  return html(
    "div",
    {},
    table(["Title", "Kind", "Rate", "Done", ""], rows),
    jobs.length > shown.length && html("p", { class: "hint" }, `And ${jobs.length - shown.length} more.`),
  );
}

function refusalList(refusals: Load["refusals"]): HTMLElement {
  if (refusals.length === 0) return html("p", { class: "hint" }, "Nothing has been refused.");
  return html(
    "ul",
    { class: "refusals" },
    ...refusals
      .slice(0, mostRefusalsShown)
      .map((refusal) =>
        html(
          "li",
          {},
          html(
            "div",
            { class: "row" },
            html("strong", {}, `${refusal.title} at ${rate(refusal.bitsPerSecond)}`),
            html("span", { class: "hint figures" }, `${duration(refusal.ageSeconds)} ago`),
          ),
          html("span", { class: "hint" }, refusal.reason),
        ),
      ),
  );
}

export function openCluster(visit: Visit): void {
  const board = html("div", { class: "board" });
  const outage = notice();
  const problem = notice();
  const demo = visit.isDemo ? new DemoControls() : undefined;
  let readings: Reading[] = [];
  let mostLeft = 0;

  async function cancel(job: Job): Promise<void> {
    if (!(await confirmed(`Cancel job ${job.id}, on “${job.title}”?`, "Cancel the job"))) return;
    show(problem, await call("Operations/CancelJob", { id: job.id }).then(() => "", messageOf));
  }

  async function refresh(): Promise<void> {
    const [status, load, { jobs }] = await Promise.all([
      call<Status>("Operations/Status"),
      call<Load>("Operations/Load"),
      call<{ jobs: Job[] }>("Operations/ListJobs"),
      demo?.refresh(),
    ]);
    readings = [...readings, { atSeconds: performance.now() / 1000, load }].slice(-busyReadings);
    mostLeft = status.repairBytesLeft === "0" ? 0 : Math.max(mostLeft, Number(status.repairBytesLeft));
    const disks = status.disks.map((disk) => ({ ...disk, name: nameOf(disk, status.disks) }));
    show(
      board,
      html("div", { class: "tiles" }, ...tiles(status, jobs, mostLeft)),
      html(
        "div",
        { class: "disks" },
        ...disks.map((disk) => diskCard(disk, disk.name, busyRatio(disk.id, readings))),
      ),
      html(
        "div",
        { class: "pair" },
        panel(
          "Coming reservations",
          "The time that each disk has promised. Editors get what is left.",
          timeline(load, disks),
        ),
        panel(
          "Completion margins",
          "How long before its deadline each strand left its disk.",
          marginChart(load.margins),
        ),
      ),
      html(
        "div",
        { class: "pair" },
        panel("Jobs", "", jobTable(jobs, cancel)),
        panel("Recent refusals", "", refusalList(load.refusals)),
      ),
    );
  }

  show(visit.main, html("h1", { class: "unseen" }, "Cluster"), outage, problem, demo?.element, board);
  void repeat(
    visit.left,
    () => 1000,
    async () => {
      const failure = await refresh().then(() => "", messageOf);
      show(outage, failure);
      board.classList.toggle("stale", failure !== "");
    },
  );
}
