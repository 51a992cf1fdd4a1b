/** The terminal's sections, and who sees each. `services/pages.py` lists the same addresses. */

import type { ComponentType } from "preact";
import { AccountPages } from "../account";
import { Verify } from "../account/Verify";
import { SetPassword, Setup } from "../auth/links";
import { Console } from "../console";
import { Dashboard } from "../dashboard";
import { IssuerPages } from "../issuer";
import type { Role } from "../lib/session";
import { Markets } from "../markets";
import { TermsPage } from "../markets/Terms";
import { Notices } from "../notices";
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
  ["markets", { page: Markets, access: "market", menu: ["Markets", "list"] }],
  ["account", { page: AccountPages, access: ["trader"], menu: ["Account", "wallet"] }],
  ["issuer", { page: IssuerPages, access: ["issuer"], menu: ["Issuer", "building"] }],
  ["notices", { page: Notices, access: "market", menu: ["Notices", "bell"] }],
  [
    "surveillance",
    { page: Dashboard, access: ["analyst", "operator"], menu: ["Surveillance", "shield"] },
  ],
  ["console", { page: Console, access: ["operator"], menu: ["Console", "sliders"] }],
  ["settings", { page: Settings, access: "signed_in" }],
  ["terms", { page: TermsPage, access: "anyone" }],
  ["verify", { page: Verify, access: "anyone" }],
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
