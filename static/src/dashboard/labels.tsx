/** How alerts, cases and accounts are named and linked everywhere on the dashboard. */

import { count, NONE, words } from "../lib/format";
import { Link } from "../lib/router";
import { duration, milliseconds } from "../lib/time";
import { Badge, type Choices } from "../ui";
import { patternTitles, useOverview } from "./live";
import type { Alert, Case } from "./types";

export const BASE = "/surveillance";
const WATCH_SCORE = 50;
const LONGEST_NAME = 16;
const ACCOUNTS_LISTED = 8;

export const DISPOSITIONS = ["no_action", "false_positive", "warned", "sanctioned", "referred"];

export function named<T extends string>(...values: T[]): Choices<T> {
  return values.map((value) => [value, words(value)]);
}

export function patternName(pattern: string): string {
  return patternTitles[pattern] ?? words(pattern);
}

export function headline(alert: Pick<Alert, "pattern" | "counter" | "accounts">): string {
  const { pattern, counter, accounts } = alert;
  if (["burst", "ramp"].includes(pattern) && accounts.length) return `Pump and dump in ${counter}`;
  return `${patternName(pattern)} in ${counter}`;
}

/** The bar's length and a word say what its colour says. */
export function Score({ score }: { score: number }) {
  const high = score >= (useOverview()?.high_score ?? 101);
  const [tone, word] = high
    ? ["down", "High"]
    : score >= WATCH_SCORE
      ? ["warn", "Medium"]
      : ["muted", "Low"];
  return (
    <span class={`score ${tone}`}>
      <strong>{score}</strong> <small>{word}</small>
      <span class="score-bar" style={{ backgroundSize: `${score}% 100%` }} />
    </span>
  );
}

export function AlertStatus({ alert }: { alert: Alert }) {
  if (alert.status === "new") {
    return <Badge tone="accent">New{alert.assignee && `, for ${alert.assignee}`}</Badge>;
  }
  if (alert.status === "in_case") return <Badge tone="warn">With {alert.owner}</Badge>;
  return <Badge>{words(alert.disposition ?? "resolved")}</Badge>;
}

export function caseStatus({ disposition }: Case): string {
  return disposition ? `Closed: ${words(disposition).toLowerCase()}` : "Open";
}

export function CaseStatus({ of }: { of: Case }) {
  return <Badge tone={of.disposition ? "neutral" : "warn"}>{caseStatus(of)}</Badge>;
}

export const accountPath = (account: string) => `${BASE}/accounts/${encodeURIComponent(account)}`;
export const counterPath = (counter: string) => `${BASE}/counters/${encodeURIComponent(counter)}`;

export function CounterLink({ counter }: { counter: string }) {
  return <Link to={counterPath(counter)}>{counter}</Link>;
}

export function AccountLink({ account }: { account: string }) {
  // The venue's own accounts, such as the clearing house, have no page.
  if (!account || account.startsWith("@")) return <>{account || NONE}</>;
  return (
    <Link to={accountPath(account)} class="account-name">
      {account}
    </Link>
  );
}

/** The first `most` of them. `total` counts any that are not given. */
export function AccountLinks(props: { accounts: string[]; total?: number; most?: number }) {
  const { accounts, total = accounts.length, most = ACCOUNTS_LISTED } = props;
  const shown = accounts.slice(0, most);
  return (
    <span class="account-list">
      {shown.length ? shown.map((name) => <AccountLink key={name} account={name} />) : NONE}
      {total > shown.length && <span class="muted">and {count(total - shown.length)} more</span>}
    </span>
  );
}

/** Numbered accounts differ at the end, so the middle goes. */
export function shortName(name: string): string {
  return name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 7)}…${name.slice(-6)}` : name;
}

/** Names as someone types or pastes them. */
export function listOf(text: string): string[] {
  return text.split(/[\s,;]+/).filter(Boolean);
}

export function lifetime(start: string, end: string): string {
  const seconds = (milliseconds(end) - milliseconds(start)) / 1000;
  if (seconds >= 120) return duration(seconds * 1000);
  return `${seconds.toLocaleString("en", { maximumFractionDigits: seconds < 10 ? 2 : 0 })}\u00a0s`;
}

export function share(part: number | null): string {
  return part?.toLocaleString("en", { style: "percent", maximumFractionDigits: 1 }) ?? NONE;
}

export function ratio(value: number | null): string {
  return value?.toLocaleString("en", { maximumFractionDigits: 2 }) ?? NONE;
}
