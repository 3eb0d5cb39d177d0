import type { Identity } from "./messages";

// What a page is given when it is opened.
export interface Visit {
  main: HTMLElement;
  left: AbortSignal;
  identity: Identity;
  isDemo: boolean;
}

export function mayEdit(visit: Visit): boolean {
  return visit.identity.right !== "VIEWER";
}

export function playerLink(name: string): string {
  return `#/play/${encodeURIComponent(name)}`;
}
