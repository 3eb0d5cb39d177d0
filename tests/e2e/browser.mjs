// The console in Chromium. test_console.py runs it: node browser.mjs SCENE URL [ARGUMENT...]
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const { chromium } = createRequire(new URL("../../server/console/", import.meta.url))("playwright-core");
const [scene, url, ...given] = process.argv.slice(2);
const markup = "<img src=x onerror=alert(1)>";

const awaitTime = (page, time) =>
  page.waitForFunction((least) => document.querySelector("video")?.currentTime > least, time);
const open = (page, name) => page.locator(".cards a", { has: page.getByText(name, { exact: true }) }).click();
const goTo = (page, name) => page.getByRole("navigation").getByText(name).click();

// As footage.py draws it: in binary, across the top.
function frameNumber() {
  const video = document.querySelector("video");
  if (!video || video.seeking || video.readyState < 2) return -1;
  const canvas = new OffscreenCanvas(video.videoWidth, 32).getContext("2d");
  canvas.drawImage(video, 0, 0);
  let number = 0;
  for (let bit = 0; bit < 12; bit++) {
    if (canvas.getImageData(((bit + 0.5) * video.videoWidth) / 12, 16, 1, 1).data[0] > 128)
      number += 1 << bit;
  }
  return number;
}

async function awaitFrame(page, holds) {
  for (const giveUp = Date.now() + 60_000; ; await page.evaluate(() => new Promise(requestAnimationFrame))) {
    const number = await page.evaluate(frameNumber);
    if (number >= 0 && holds(number)) return number;
    assert.ok(Date.now() < giveUp, `the picture stays at frame ${number}, not ${holds}`);
  }
}

async function scrubTo(page, seconds) {
  await page.keyboard.press("k");
  await page.getByLabel("Position").fill(String(seconds));
  return awaitFrame(page, (number) => Math.abs(number - 25 * seconds) <= 1);
}

async function stepTo(page, from, to) {
  for (let at = from; at !== to; at += Math.sign(to - from)) {
    await page.keyboard.press(to > from ? "ArrowRight" : "ArrowLeft");
    await awaitFrame(page, (number) => number === at + Math.sign(to - from));
  }
}

const scenes = {
  async newsroom(page, film) {
    await page
      .locator("[type=file]")
      .setInputFiles({ name: markup, mimeType: "video/mp4", buffer: readFileSync(film) });
    await page.keyboard.press("/");
    await page.keyboard.type("ONERROR");
    await page.locator(".cards:has(li:only-child) .thumbnail img").waitFor();
    await open(page, markup);
    await page.getByRole("heading", { name: markup }).waitFor();
    const first = await awaitFrame(page, () => true);
    await awaitFrame(page, (number) => number > first + 5);

    await stepTo(page, await scrubTo(page, 9), 228);
    await page.keyboard.press("i");
    await stepTo(page, await scrubTo(page, 10.6), 262);
    await page.keyboard.press("o");
    await page.keyboard.press("a");
    await page.keyboard.press("j");
    await awaitFrame(page, (number) => number < 250);
    await page.keyboard.press("l");
    await page.keyboard.press("l");
    assert.equal(await page.evaluate(() => document.querySelector("video").playbackRate), 2);

    await goTo(page, "Library");
    await open(page, "live");
    await awaitTime(page, 0.2);
    const length = Number(await page.getByLabel("Position").getAttribute("max"));
    assert.ok(length > 0, "the scrub bar has no length");
    await page.waitForFunction((before) => document.querySelector("[type=range]").max > before + 1, length);
    await awaitFrame(page, (number) => number > 25 * length);

    await page.getByLabel("Name of the edit").fill("cut");
    await page.keyboard.press("Enter");
    await page.getByRole("heading", { name: "cut", exact: true }).waitFor();
    await awaitFrame(page, (number) => number === 262);

    await goTo(page, "Cluster");
    await page.getByRole("cell", { name: "Recording" }).waitFor();
    await goTo(page, "Library");
    await open(page, "undecodable");
    await page.getByText("This browser cannot decode").waitFor();
    await goTo(page, "Library");
    await page.getByLabel(`Delete ${markup}`).press("Enter");
    await page.getByRole("dialog").getByRole("button", { name: "Delete" }).press("Enter");
    await page.locator(".cards").getByText(markup).waitFor({ state: "detached" });
  },

  // Each title changes size at frame 50.
  async names(page, ...names) {
    for (const name of names) {
      await page
        .locator(".cards a", { has: page.getByText(name, { exact: true }) })
        .locator("img")
        .waitFor();
      await open(page, name);
      await page.getByRole("heading", { name, exact: true }).waitFor();
      await awaitFrame(page, (number) => number > (name === names[0] ? 60 : 0));
      await goTo(page, "Library");
      await page.getByLabel(`Delete ${name}`, { exact: true }).press("Enter");
      await page.getByRole("dialog").getByRole("button", { name: "Delete" }).press("Enter");
      await page.locator(".cards").getByText(name, { exact: true }).waitFor({ state: "detached" });
    }
  },

  async signIn(page, token) {
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
    await page.locator(".thumbnail img").first().waitFor();
    assert.equal(await page.getByRole("button", { name: /Upload|Delete/ }).count(), 0);
    await open(page, "h264.mp4");
    await awaitTime(page, 0.5);
    await page.getByRole("button", { name: "Sign out" }).click();
    await page.getByLabel("Token").waitFor();
  },

  async demo(page) {
    await page.getByRole("button", { name: "Add 25 viewers" }).click();
    await page.getByRole("button", { name: "Add an editor" }).click();
    await page.getByText(/^\d\d viewers/).waitFor();
    await page.getByRole("button", { name: "Fail 2" }).click();
    await page.locator(".disk.down", { hasText: "disk2" }).waitFor();
    await page.getByText("Degraded", { exact: true }).waitFor();
    await page.getByText(/^\d\d viewers/).waitFor();
  },
};

const browser = await chromium.launch({
  executablePath: execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim(),
  args: [
    "--autoplay-policy=no-user-gesture-required",
    "--disable-gpu",
    "--disable-quic",
    "--disable-component-update",
    "--no-proxy-server",
  ],
});
try {
  const page = await browser.newPage({ ignoreHTTPSErrors: true });
  page.setDefaultTimeout(90_000);
  const complaints = [];
  page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("dialog", (dialog) => complaints.push(`a dialog: ${dialog.message()}`));
  page.on("request", (request) => request.url().includes(url) || complaints.push(request.url()));
  await page.goto(url);
  await scenes[scene](page, ...given).finally(() => assert.deepEqual(complaints, []));
} finally {
  await browser.close();
}
