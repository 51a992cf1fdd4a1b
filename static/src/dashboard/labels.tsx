/** How alerts, cases and accounts are named and linked everywhere on the dashboard. */

import { NONE, words } from "../lib/format";
import { Link } from "../lib/router";
import { Badge, type Choices } from "../ui";
import { useOverview } from "./live";
import type { Alert, Case } from "./types";

export const BASE = "/surveillance";
const WATCH_SCORE = 50;

export function named<T extends string>(...values: T[]): Choices<T> {
  return values.map((value) => [value, words(value)]);
}

const CONDUCT: Record<string, string> = {
  burst: "Sudden pump",
  ramp: "Gradual pump",
  self_trade: "Attempted self-trade",
  linked_accounts: "Wash trades by one owner",
  ring: "Wash-trading ring",
  cancellations: "Repeated cancellations",
  spoofing: "Spoofing",
  layering: "Layering",
  price: "Abnormal price",
  volume: "Abnormal volume",
  ramp_down: "Price walked down",
  group_pump: "Pump and dump by a group",
  painting: "Painting the tape",
  sale_after_disclosure: "Sale into a rise after news",
  rolled_block: "Block rolled from account to account",
  across_counters: "Wash trades across counters",
  auction_spoofing: "Spoofing an auction",
  ahead_of_disclosure: "Trading ahead of a disclosure",
};

export function headline({ pattern, detector, counter, accounts }: Alert): string {
  if (["burst", "ramp"].includes(pattern) && accounts.length) return `Pump and dump in ${counter}`;
  return `${CONDUCT[pattern] ?? words(detector)} in ${counter}`;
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
  if (alert.status === "new") return <Badge tone="accent">New</Badge>;
  if (alert.status === "in_case") return <Badge tone="warn">With {alert.owner}</Badge>;
  return <Badge>{words(alert.disposition ?? "resolved")}</Badge>;
}

export function CaseStatus({ of }: { of: Case }) {
  if (!of.disposition) return <Badge tone="warn">Open</Badge>;
  return <Badge>Closed: {words(of.disposition).toLowerCase()}</Badge>;
}

export function AccountLink({ account }: { account: string }) {
  // The venue's own accounts, such as the clearing house, have no page.
  if (!account || account.startsWith("@")) return <>{account || NONE}</>;
  return (
    <Link to={`${BASE}/accounts/${encodeURIComponent(account)}`} class="account-name">
      {account}
    </Link>
  );
}

export function AccountLinks({ accounts }: { accounts: string[] }) {
  return (
    <span class="account-list">
      {accounts.length ? accounts.map((name) => <AccountLink key={name} account={name} />) : NONE}
    </span>
  );
}
