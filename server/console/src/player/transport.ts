// Shuttling and stepping, as on a tape machine. Times are the title's.
import type { Source } from "./source";

const fastest = 8;
// A browser cannot play backwards, so a rewind is a seek this often.
const rewindStepMs = 200;

export class Transport {
  private rewind = 0;
  private shownAt = Number.NaN;

  constructor(
    readonly video: HTMLVideoElement,
    private readonly source: Source,
    readonly framesPerSecond: number,
    left: AbortSignal,
  ) {
    const watch = () =>
      video.requestVideoFrameCallback?.((_, frame) => {
        this.shownAt = frame.mediaTime;
        watch();
      });
    watch();
    const timer = setInterval(() => {
      if (this.rewind === 0 || video.seeking) return;
      this.seek(this.time - (this.rewind * rewindStepMs) / 1000);
      if (this.time <= 0 || video.currentTime === 0) this.stop();
    }, rewindStepMs);
    left.addEventListener("abort", () => clearInterval(timer));
  }

  get frame(): number {
    return 1 / this.framesPerSecond;
  }

  // When the frame on the screen begins.
  get time(): number {
    // After a seek the browser is slow to say which frame it shows, so they are counted from the last.
    const frames = Math.floor((this.video.currentTime - this.shownAt) / this.frame + 0.025);
    const begins = Number.isFinite(frames) ? this.shownAt + frames * this.frame : this.video.currentTime;
    return Math.max(begins + this.source.offset, 0);
  }

  get length(): number {
    return Number.isFinite(this.video.duration) ? this.video.duration : 0;
  }

  get speed(): number {
    return this.video.paused ? -this.rewind : this.video.playbackRate;
  }

  seek(time: number): void {
    this.video.currentTime = Math.min(Math.max(time - this.source.offset, 0), this.length);
  }

  stop(): void {
    this.rewind = 0;
    this.video.pause();
  }

  play(speed = 1): void {
    this.rewind = 0;
    this.video.playbackRate = speed;
    // A browser may want a click first, and then it stays paused.
    this.video.play().catch(() => {});
  }

  toggle(): void {
    if (this.speed === 0) this.play();
    else this.stop();
  }

  forward(): void {
    this.play(Math.min(Math.max(2 * this.speed, 1), fastest));
  }

  back(): void {
    this.rewind = Math.min(Math.max(2 * this.rewind, 1), fastest);
    this.video.pause();
  }

  // To the middle of a frame, where no rounding can show its neighbour.
  private moveBy(frames: number): void {
    this.seek(this.time + (frames + (Number.isFinite(this.shownAt) ? 0.5 : 0)) * this.frame);
  }

  scrub(time: number): void {
    this.seek(time);
    this.moveBy(0);
  }

  step(frames: number): void {
    this.stop();
    this.moveBy(frames);
  }

  goLive(): void {
    this.video.currentTime = this.source.liveEdge;
    this.play();
  }
}
