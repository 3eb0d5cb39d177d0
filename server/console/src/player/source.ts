// Getting a title into a <video>, over HLS.
import Hls from "hls.js";
import { call, request, titlePath } from "../api";
import type { Title, Track } from "../messages";

const mediaTypes: Record<string, string> = {
  h264: "avc1.64001f",
  hevc: "hvc1.1.6.L93.B0",
  vp9: "vp09.00.10.08",
  av1: "av01.0.04M.08",
  aac: "mp4a.40.2",
  mp3: "mp3",
  opus: "opus",
  flac: "flac",
  ac3: "ac-3",
  eac3: "ec-3",
};

function canDecode(video: HTMLVideoElement, track: Track): boolean {
  const type = `${track.kind}/mp4; codecs="${mediaTypes[track.codec]}"`;
  return (
    track.codec in mediaTypes &&
    (Hls.isSupported()
      ? Boolean(Hls.getMediaSource()?.isTypeSupported(type))
      : video.canPlayType(type) !== "")
  );
}

export class Source {
  // From the element's time to the title's.
  offset = 0;
  private hls?: Hls;

  constructor(
    private readonly video: HTMLVideoElement,
    private readonly tell: (problem: string) => void,
  ) {}

  get liveEdge(): number {
    return this.hls?.liveSyncPosition ?? this.video.duration;
  }

  async load(title: Title, left: AbortSignal): Promise<void> {
    const tracks = title.media?.tracks ?? [];
    const picture = tracks.find((track) => track.kind === "video");
    const sound = tracks.find((track) => track.kind === "audio");
    const lead = picture ?? sound;
    if (!lead)
      throw new Error(["This is not a media file that Ropewalk can play.", ...title.warnings].join(" "));
    const undecodable = `This browser cannot decode this title (${lead.codec}). A desktop player can: use “ropewalk play”, or “ropewalk url” with mpv or VLC.`;
    if (!canDecode(this.video, lead)) throw new Error(undecodable);

    const { grant } = await call<{ grant: string }>("Access/SignUrl", {
      name: title.name,
      validSeconds: 12 * 3600,
    });
    const query = new URLSearchParams({ format: "mp4", ...(grant && { grant }) });
    if (sound && !canDecode(this.video, sound)) {
      query.set("sound", "0");
      this.tell(`This browser cannot decode the sound (${sound.codec}), so the picture plays without it.`);
    }
    // Asked for here first, so that a refusal's reason can be shown and the seat given back.
    const url = () => `${titlePath("hls", title.name)}/index.m3u8?${query}`;
    const master = await (await request(url())).text();
    query.set("session", master.match(/session=(\w+)/)?.[1] ?? "");
    const leave = () => {
      this.hls?.destroy();
      this.video.removeAttribute("src");
      void fetch(url(), { method: "DELETE", keepalive: true }).catch(() => {});
    };
    if (left.aborted) return leave();
    left.addEventListener("abort", leave);
    addEventListener("pagehide", leave, { signal: left });

    this.video.onerror = () => left.aborted || this.tell(undecodable);
    if (Hls.isSupported())
      this.attach(url(), Number(master.match(/shift-seconds",VALUE="(\d+)/)?.[1]), undecodable);
    else this.video.src = url();
  }

  private attach(url: string, shift: number, undecodable: string): void {
    const hls = new Hls({
      enableWorker: false,
      lowLatencyMode: false,
      liveSyncDuration: 4,
      maxBufferLength: 12,
      maxMaxBufferLength: 12,
      backBufferLength: 60,
    });
    hls.on(Hls.Events.INIT_PTS_FOUND, (_, found) => {
      this.offset = found.initPTS / found.timescale - shift;
    });
    hls.on(Hls.Events.ERROR, (_, error) => {
      if (!error.fatal) return;
      if (error.type === Hls.ErrorTypes.MEDIA_ERROR) this.tell(undecodable);
      else
        this.tell(
          error.response?.code === 503
            ? "The server has no room for this stream now. Load the page again to retry."
            : `The stream broke off: ${error.details}.`,
        );
    });
    hls.loadSource(url);
    hls.attachMedia(this.video);
    this.hls = hls;
  }
}
