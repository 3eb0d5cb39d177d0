// Signing in, and going from page to page.
import { call, hasToken, messageOf, request, setToken } from "./api";
import { openCluster } from "./cluster/cluster";
import { button, html, notice, show } from "./dom";
import { openLibrary } from "./library";
import type { Identity } from "./messages";
import { playerLink } from "./page";
import { openPlayer } from "./player/player";

const main = document.querySelector("main") as HTMLElement;
const nav = document.querySelector("nav") as HTMLElement;
const account = document.querySelector("#account") as HTMLElement;

let site = { secured: false, demo: false };
let identity: Identity | undefined;
let leaving = new AbortController();
let lastPlayed = "";

function leavePage(): AbortSignal {
  leaving.abort();
  leaving = new AbortController();
  return leaving.signal;
}

function titleIn(hash: string): string {
  try {
    return decodeURIComponent(hash.slice("#/play/".length));
  } catch {
    return "";
  }
}

function openPage(): void {
  if (!identity) return;
  const operates = identity.right === "OPERATOR";
  const hash = location.hash || (site.demo ? "#/cluster" : "#/library");
  const page = hash.startsWith("#/play/")
    ? "Player"
    : hash === "#/cluster" && operates
      ? "Cluster"
      : "Library";
  if (page === "Player") lastPlayed = titleIn(hash);
  const link = (name: string, href: string) =>
    html("a", { href, "data-key": name, "aria-current": name === page && "page" }, name);
  show(
    nav,
    link("Library", "#/library"),
    lastPlayed && link("Player", playerLink(lastPlayed)),
    operates && link("Cluster", "#/cluster"),
  );
  document.title = `${page === "Player" ? lastPlayed : page} · Ropewalk`;

  const visit = { main, left: leavePage(), identity, isDemo: site.demo };
  if (page === "Player") openPlayer(visit, lastPlayed);
  else if (page === "Cluster") openCluster(visit);
  else openLibrary(visit);
}

function askForToken(reason: string): void {
  leavePage();
  setToken("");
  identity = undefined;
  const field = html("input", {
    type: "password",
    id: "token",
    autocomplete: "off",
    required: true,
    pattern: " *[!-~]+ *",
  });
  const problem = notice();
  problem.textContent = reason;
  const form = html(
    "form",
    { class: "panel sign-in" },
    html("h1", {}, "Sign in"),
    html("label", { for: "token" }, "Token"),
    field,
    problem,
    html("button", { class: "primary" }, "Sign in"),
    html(
      "p",
      { class: "hint" },
      "An operator makes one with ",
      html("code", {}, "ropewalk token create"),
      ".",
    ),
  );
  form.onsubmit = (event) => {
    event.preventDefault();
    setToken(field.value.trim());
    void begin();
  };
  show(nav);
  show(account);
  show(main, form);
  field.focus();
}

async function begin(): Promise<void> {
  try {
    site = await (await request("/console/site.json")).json();
    if (site.secured && !hasToken()) return askForToken("");
    identity = await call<Identity>("Access/WhoAmI");
  } catch (error) {
    if (site.secured && !hasToken()) return;
    show(main, html("p", { class: "notice", role: "alert" }, messageOf(error)));
    setTimeout(begin, 2000);
    return;
  }
  if (site.secured)
    show(
      account,
      html("span", { class: "hint" }, `${identity.tokenName} · ${identity.right.toLowerCase()}`),
      button("Sign out", () => askForToken("")),
    );
  openPage();
}

addEventListener("hashchange", openPage);
addEventListener("signed-out", (event) => askForToken((event as CustomEvent<string>).detail));
void begin();
