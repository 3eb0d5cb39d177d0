// Making elements. Text only ever becomes text nodes, so no name can be markup.

export type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

function fill<Made extends Element>(element: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined)
      element.setAttribute(name, value === true ? "" : String(value));
  }
  show(element, ...children);
  return element;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// A control with the same `data-key` as the one that had the focus gets it back.
export function show(parent: Element, ...children: Child[]): void {
  const focused = parent.contains(document.activeElement)
    ? document.activeElement?.getAttribute("data-key")
    : null;
  parent.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
  if (focused)
    parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
}

export function button(label: string, press: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const made = html("button", { type: "button", ...attributes }, label);
  made.onclick = press;
  return made;
}

export function panel(heading: string, hint: string, ...children: Child[]): HTMLElement {
  return html(
    "section",
    { class: "panel" },
    html("h2", {}, heading),
    hint && html("p", { class: "hint" }, hint),
    ...children,
  );
}

// It takes no room while it is empty.
export function notice(): HTMLElement {
  return html("p", { class: "notice", role: "alert" });
}

export function meter(fraction: number, kind: string): HTMLElement {
  const level = html("span", { class: kind });
  level.style.width = `${100 * Math.min(Math.max(fraction, 0), 1)}%`;
  return html("span", { class: "meter" }, level);
}

export function table(headings: string[], rows: Child[][]): HTMLElement {
  const head = html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)));
  const body = rows.map((cells) => html("tr", {}, ...cells.map((cell) => html("td", {}, cell))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}

export function confirmed(question: string, verb: string): Promise<boolean> {
  const dialog = html("dialog", { "aria-label": question }, html("p", {}, question));
  dialog.append(
    html(
      "div",
      { class: "row" },
      button("Keep", () => dialog.close()),
      button(verb, () => dialog.close("yes"), { class: "danger" }),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}
