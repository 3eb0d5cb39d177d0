// Players that are hls.js at its defaults in Chromium; prints one line of JSON.
// node hls_browsers.mjs URL COUNT. They arrive over 20 s, and each plays its own title for a minute.
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";

const require = createRequire(new URL("../../../server/console/", import.meta.url));
const [url, count] = [process.argv[2], Number(process.argv[3])];
const rampMs = 20_000;
const playMs = 60_000;

// Runs in the page, and returns what became of the player.
function play([playlist, forMs]) {
  const video = document.body.appendChild(document.createElement("video"));
  const player = new window.Hls();
  const asked = performance.now();
  let startedInMs;
  video.muted = true;
  player.attachMedia(video);
  player.loadSource(playlist);
  return new Promise((resolve) => {
    video.addEventListener("playing", () => (startedInMs ??= performance.now() - asked));
    video.addEventListener("waiting", () => startedInMs && resolve("stalled"));
    player.on(window.Hls.Events.ERROR, (_, error) => {
      if (error.fatal) resolve(error.response?.code === 503 && !startedInMs ? "refused" : "failed");
    });
    video.play().catch(() => resolve("failed"));
    setTimeout(() => resolve(startedInMs <= 2000 ? "smooth" : "slow_to_start"), forMs);
  });
}

const browser = await require("playwright-core").chromium.launch({
  executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: ["--disable-background-networking", "--disable-component-update"],
});
// Each player has a context of its own, since a context opens only six connections to a server.
const outcomes = [];
for (let number = 0; number < count; number++) {
  const due = sleep(rampMs / count);
  const page = await (await browser.newContext({ bypassCSP: true })).newPage();
  await page.goto(`${url}/healthz`);
  await page.addScriptTag({ path: require.resolve("hls.js") });
  outcomes.push(page.evaluate(play, [`/hls/t${number + 1}/index.m3u8`, playMs]));
  await due;
}
const tally = { smooth: 0, stalled: 0, slow_to_start: 0, refused: 0, failed: 0 };
for (const outcome of await Promise.all(outcomes)) tally[outcome]++;
console.log(JSON.stringify(tally));
await browser.close();
