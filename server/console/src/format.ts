// Sizes, rates and times, as the command writes them.

export function size(bytes: number | string): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(Math.floor(Math.log2(Math.max(Number(bytes), 1)) / 10), units.length - 1);
  return `${(Number(bytes) / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function rate(bitsPerSecond: number): string {
  return bitsPerSecond < 1e6
    ? `${Math.round(bitsPerSecond / 1e3)} kbit/s`
    : `${(bitsPerSecond / 1e6).toFixed(1)} Mbit/s`;
}

export function percent(fraction: number): string {
  return `${Math.round(100 * fraction)}%`;
}

function twoDigits(value: number): string {
  return String(Math.floor(value)).padStart(2, "0");
}

export function duration(seconds: number): string {
  const minutes = Math.floor(seconds / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${twoDigits(minutes % 60)}`}:${twoDigits(seconds % 60)}`;
}

// Non-drop-frame, from the title's start.
export function timecode(seconds: number, framesPerSecond: number): string {
  const base = Math.max(Math.round(framesPerSecond), 1);
  const frames = Math.floor(Math.max(seconds, 0) * framesPerSecond + 0.02);
  const whole = Math.floor(frames / base);
  return [whole / 3600, (whole / 60) % 60, whole % 60, frames % base].map(twoDigits).join(":");
}
