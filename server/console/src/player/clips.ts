// The clip list. It is kept from title to title, until it is saved as an edit.
import { messageOf, stream } from "../api";
import { button, html, notice, panel, show } from "../dom";
import { timecode } from "../format";
import type { Clip, EditProgress } from "../messages";
import { playerLink } from "../page";

interface ListedClip extends Clip {
  framesPerSecond: number;
}

const clipsKey = "ropewalk-clips";

export class ClipList {
  readonly element: HTMLElement;
  private readonly clips: ListedClip[] = JSON.parse(sessionStorage.getItem(clipsKey) ?? "[]");
  private readonly list = html("ol", { class: "clips" });
  private readonly name = html("input", {
    required: true,
    placeholder: "Name of the edit",
    "aria-label": "Name of the edit",
  });
  private readonly saving = html("button", { class: "primary" }, "Save as edit");
  private readonly progress = html("progress", { hidden: true, "aria-label": "Saving" });
  private readonly problem = notice();

  constructor() {
    const form = html("form", { class: "row" }, this.name, this.saving);
    form.onsubmit = (event) => {
      event.preventDefault();
      void this.save();
    };
    this.element = panel(
      "Clips",
      "Mark in and out, then add the clip. Clips of other titles can follow.",
      this.list,
      form,
      this.progress,
      this.problem,
    );
    this.changed();
  }

  add(clip: ListedClip): void {
    this.clips.push(clip);
    this.changed();
  }

  private move(from: number, to?: number): void {
    const taken = this.clips.splice(from, 1);
    if (to !== undefined) this.clips.splice(to, 0, ...taken);
    this.changed();
  }

  private changed(): void {
    sessionStorage.setItem(clipsKey, JSON.stringify(this.clips));
    this.saving.disabled = this.clips.length === 0;
    show(
      this.list,
      ...this.clips.map((clip, place) =>
        html(
          "li",
          { class: "row" },
          html(
            "span",
            {},
            html("strong", {}, clip.title),
            html(
              "span",
              { class: "hint figures" },
              `${timecode(clip.fromSeconds, clip.framesPerSecond)} – ${timecode(clip.toSeconds, clip.framesPerSecond)}`,
            ),
          ),
          place > 0 &&
            button("↑", () => this.move(place, place - 1), {
              class: "quiet",
              "aria-label": `Move clip ${place + 1} up`,
            }),
          button("✕", () => this.move(place), { class: "quiet", "aria-label": `Remove clip ${place + 1}` }),
        ),
      ),
    );
  }

  private async save(): Promise<void> {
    this.saving.disabled = true;
    this.progress.hidden = false;
    this.problem.textContent = "";
    const clips = this.clips.map(({ title, fromSeconds, toSeconds }) => ({ title, fromSeconds, toSeconds }));
    try {
      for await (const progress of stream<EditProgress>("Editing/Edit", { name: this.name.value, clips })) {
        this.progress.value = progress.clipsDone / Math.max(progress.clipsTotal, 1);
        if (!progress.title) continue;
        this.clips.length = 0;
        this.changed();
        location.hash = playerLink(progress.title.name);
      }
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
    this.progress.hidden = true;
    this.changed();
  }
}
