/** The terminal's sections, and who sees each. `terminal/pages` lists the same addresses. */

import type { ComponentType } from "preact";
import { SetPassword, Setup } from "../auth/links";
import { Console } from "../console";
import { Dashboard } from "../dashboard";
import type { Role } from "../lib/session";
import { Settings } from "../settings";
import { Trade } from "../trade";
import type { IconName } from "../ui";

export interface Section {
  page: ComponentType<{ path: string[] }>;
  /** "market" is everyone, unless the venue keeps its market data from visitors. */
  access: "anyone" | "market" | "signed_in" | Role[];
  /** Only a section with a menu entry is in the navigation. */
  menu?: [label: string, icon: IconName];
}

export const SECTIONS = new Map<string, Section>([
  ["trade", { page: Trade, access: "market", menu: ["Trade", "candles"] }],
  [
    "surveillance",
    { page: Dashboard, access: ["analyst", "operator"], menu: ["Surveillance", "shield"] },
  ],
  ["console", { page: Console, access: ["operator"], menu: ["Console", "sliders"] }],
  ["settings", { page: Settings, access: "signed_in" }],
  ["setup", { page: Setup, access: "anyone" }],
  ["set-password", { page: SetPassword, access: "anyone" }],
]);

export const HOMES: Record<Role | "visitor", string> = {
  visitor: "trade",
  trader: "trade",
  operator: "console",
  analyst: "surveillance",
  issuer: "issuer",
};

export function admits({ access }: Section, role: Role | undefined, privateData: boolean): boolean {
  if (access === "anyone" || (access === "market" && !privateData)) return true;
  return role !== undefined && (typeof access === "string" || access.includes(role));
}
