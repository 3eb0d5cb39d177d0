// The fields of ropewalk.v1 that the console reads, in protobuf's JSON. 64-bit numbers are text.

export interface Track {
  kind: string;
  codec: string;
  width: number;
  height: number;
  framesPerSecond: number;
}

export interface Title {
  name: string;
  sizeBytes: string;
  etag: string;
  createdUnixSeconds: string;
  media?: { durationSeconds: number; bitsPerSecond: number; tracks: Track[] };
  warnings: string[];
  kind: "STORED" | "RECORDING" | "EDIT";
  growing: boolean;
}

export interface Identity {
  right: "VIEWER" | "EDITOR" | "OPERATOR";
  tokenName: string;
}

export interface Disk {
  id: string;
  path: string;
  agent: string;
  state: string;
  fault: string;
  online: boolean;
  capacityBytes: string;
  freeBytes: string;
  reservedRatio: number;
  deadlineMisses: string;
  scrubProgress?: number;
}

export interface Status {
  disks: Disk[];
  brokers: { lateDeliveries: string }[];
  reservedJobs: string;
  spareTimeJobs: string;
  admitted: string;
  refused: string;
  redundancy: string;
  degradedStripes: string;
  repairBytesLeft: string;
  repairBytesWaiting: string;
  unreadableTitles: string[];
}

export interface Load {
  stepSeconds: number;
  disks: { id: string; busySeconds: number; reserved: number[] }[];
  margins: { upToSeconds?: number; strands: string }[];
  refusals: { title: string; bitsPerSecond: number; reason: string; ageSeconds: number }[];
}

export interface Job {
  id: string;
  title: string;
  requestClass: string;
  bitsPerSecond: number;
  bytesDone: string;
  ageSeconds: number;
  startUnixSeconds?: string;
}

export interface Clip {
  title: string;
  fromSeconds: number;
  toSeconds: number;
}

export interface EditProgress {
  clipsDone: number;
  clipsTotal: number;
  title?: Title;
}
