// The controls of `ropewalkd demo`.
import { messageOf, request } from "../api";
import { button, html, notice, panel, show } from "../dom";

interface DemoState {
  ready: boolean;
  viewers: number;
  refused: number;
  editors: number;
  failed: boolean[];
}

export class DemoControls {
  private readonly groups = html("div", { class: "demo" });
  private readonly problem = notice();
  private drawn = "";
  readonly element = panel(
    "Demo",
    "Add viewers until some are refused, set editors to work, and fail a disk. Watch the missed deadlines.",
    this.groups,
    this.problem,
  );

  async refresh(order = ""): Promise<void> {
    try {
      this.draw(
        await (await request(`/demo${order && `?${order}`}`, { method: order ? "POST" : "GET" })).json(),
      );
      this.problem.textContent = "";
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
  }

  private draw(state: DemoState): void {
    if (this.drawn === JSON.stringify(state)) return;
    this.drawn = JSON.stringify(state);
    const order = (label: string, query: string, enabled = true, key = label) =>
      button(label, () => this.refresh(query), { disabled: !state.ready || !enabled, "data-key": key });
    const group = (label: string, ...buttons: HTMLElement[]) =>
      html(
        "div",
        {},
        html("strong", { class: "figures" }, label),
        html("div", { class: "controls" }, ...buttons),
      );
    show(
      this.groups,
      group(
        state.ready ? `${state.viewers} viewers, ${state.refused} refused` : "Making titles…",
        order("Add 25 viewers", "add-viewers=25"),
        order("Remove 25", "remove-viewers=25", state.viewers > 0),
      ),
      group(
        `${state.editors} editors`,
        order("Add an editor", `editors=${state.editors + 1}`, state.editors < 8),
        order("Remove one", `editors=${state.editors - 1}`, state.editors > 0),
      ),
      group(
        "Disks",
        ...state.failed.map((failed, place) =>
          order(
            `${failed ? "Mend" : "Fail"} ${place + 1}`,
            `${failed ? "heal" : "fail"}=${place + 1}`,
            true,
            `disk ${place}`,
          ),
        ),
      ),
    );
  }
}
