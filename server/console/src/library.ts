// The library: search, thumbnails, upload and delete.
import { call, messageOf, repeat, request, titlePath, upload } from "./api";
import { button, confirmed, html, notice, show } from "./dom";
import { duration, size } from "./format";
import type { Title } from "./messages";
import { mayEdit, playerLink, type Visit } from "./page";

const mostShown = 120;

async function listAll(left: AbortSignal): Promise<Title[]> {
  const titles: Title[] = [];
  let pageToken = "";
  do {
    const page = await call<{ titles: Title[]; nextPageToken: string }>("Titles/List", { pageToken });
    titles.push(...page.titles);
    pageToken = page.nextPageToken;
  } while (pageToken && !left.aborted);
  return titles.sort(
    (a, b) =>
      Number(b.growing) - Number(a.growing) || Number(b.createdUnixSeconds) - Number(a.createdUnixSeconds),
  );
}

// Without case or accents.
function folded(text: string): string {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
}

// The picture is fetched when it comes into view. An <img> could not send the token.
function thumbnail(title: Title): HTMLElement {
  const hasPicture = title.media?.tracks.some((track) => track.kind === "video");
  const frame = html("span", { class: "thumbnail" }, !hasPicture && (title.media ? "Sound" : "File"));
  const watcher = new IntersectionObserver(async (entries) => {
    if (!entries.some((entry) => entry.isIntersecting)) return;
    watcher.disconnect();
    try {
      const image = html("img", {
        alt: "",
        src: URL.createObjectURL(await (await request(titlePath("thumbnails", title.name))).blob()),
      });
      image.onload = () => URL.revokeObjectURL(image.src);
      show(frame, image);
    } catch {
      show(frame, "No picture");
    }
  });
  if (hasPicture) watcher.observe(frame);
  return frame;
}

export function openLibrary(visit: Visit): void {
  const search = html("input", {
    type: "search",
    placeholder: "Search titles",
    "aria-label": "Search titles",
  });
  const chooser = html("input", { type: "file", multiple: true, hidden: true });
  const count = html("span", { class: "hint", role: "status" });
  const grid = html("ul", { class: "cards" });
  const uploads = html("ul", { class: "uploads" });
  const outage = notice();
  const problem = notice();
  let titles: Title[] = [];
  let drawn = "";
  let pictures = new Map<string, HTMLElement>();

  async function remove(title: Title): Promise<void> {
    if (!(await confirmed(`Delete “${title.name}” for good?`, "Delete"))) return;
    try {
      await call("Titles/Remove", { name: title.name, ifEtag: title.growing ? "" : title.etag });
      problem.textContent = "";
      search.focus();
    } catch (error) {
      problem.textContent = messageOf(error);
    }
    await refresh();
  }

  function card(title: Title, kept: Map<string, HTMLElement>): HTMLElement {
    const key = `${title.etag.split("-")[0]} ${Boolean(title.media)}`;
    const picture = kept.get(key) ?? thumbnail(title);
    pictures.set(key, picture);
    const video = title.media?.tracks.find((track) => track.kind === "video");
    const facts = [
      title.media && duration(title.media.durationSeconds),
      video && `${video.height}p ${video.codec}`,
      size(title.sizeBytes),
    ];
    const badge = title.growing
      ? html("span", { class: "badge live" }, "Live")
      : title.kind !== "STORED" &&
        html("span", { class: "badge" }, title.kind === "EDIT" ? "Edit" : "Recording");
    return html(
      "li",
      {},
      html(
        "a",
        { href: playerLink(title.name), "data-key": `open ${title.name}` },
        picture,
        badge,
        html("strong", {}, title.name),
      ),
      html(
        "div",
        { class: "row" },
        html("span", { class: "hint" }, facts.filter(Boolean).join(" · ")),
        mayEdit(visit) &&
          !title.growing &&
          button("Delete", () => remove(title), {
            class: "quiet",
            "aria-label": `Delete ${title.name}`,
            "data-key": `delete ${title.name}`,
          }),
      ),
    );
  }

  function draw(): void {
    const words = folded(search.value).split(/\s+/);
    const found = search.value
      ? titles.filter((title) => words.every((word) => folded(title.name).includes(word)))
      : titles;
    const shown = found.slice(0, mostShown);
    count.textContent =
      titles.length === 0
        ? "No titles yet"
        : shown.length < titles.length
          ? `${shown.length} of ${titles.length} titles`
          : `${titles.length} title${titles.length === 1 ? "" : "s"}`;
    if (drawn === JSON.stringify(shown)) return;
    drawn = JSON.stringify(shown);
    const kept = pictures;
    pictures = new Map();
    show(grid, ...shown.map((title) => card(title, kept)));
  }

  async function refresh(): Promise<void> {
    try {
      titles = await listAll(visit.left);
      outage.textContent = "";
      draw();
    } catch (error) {
      outage.textContent = messageOf(error);
    }
  }

  async function send(files: File[]): Promise<void> {
    const queue = files.map((file) => {
      const bar = html("progress", { value: 0, "aria-label": `Uploading ${file.name}` });
      const state = html("span", { class: "hint" }, "Waiting");
      return {
        file,
        bar,
        state,
        row: uploads.appendChild(html("li", { class: "row" }, html("span", {}, file.name), bar, state)),
      };
    });
    for (const { file, bar, state, row } of queue) {
      try {
        await upload(file, (fraction) => {
          bar.value = fraction;
          state.textContent =
            fraction < 1 ? `${size(fraction * file.size)} of ${size(file.size)}` : "Indexing";
        });
        await refresh();
        row.remove();
      } catch (error) {
        show(
          row,
          html("span", { class: "notice", role: "alert" }, `${file.name}: ${messageOf(error)}`),
          button("Dismiss", () => row.remove()),
        );
      }
    }
  }

  search.oninput = draw;
  chooser.onchange = () => {
    void send([...(chooser.files ?? [])]);
    chooser.value = "";
  };
  const listening = { signal: visit.left };
  addEventListener(
    "keydown",
    (event) => {
      if (event.key !== "/" || event.target === search) return;
      event.preventDefault();
      search.focus();
    },
    listening,
  );
  if (mayEdit(visit)) {
    addEventListener("dragover", (event) => event.preventDefault(), listening);
    addEventListener(
      "drop",
      (event) => {
        event.preventDefault();
        void send([...(event.dataTransfer?.files ?? [])]);
      },
      listening,
    );
  }
  show(
    visit.main,
    html(
      "div",
      { class: "toolbar" },
      html("h1", {}, "Library"),
      count,
      search,
      mayEdit(visit) && button("Upload", () => chooser.click(), { class: "primary" }),
      chooser,
    ),
    outage,
    problem,
    uploads,
    grid,
  );
  // A large library is listed less often.
  void repeat(visit.left, () => 2000 + 5 * titles.length, refresh);
}
