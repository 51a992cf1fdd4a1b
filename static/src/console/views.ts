/** The console's pages, by job. */

import type { ComponentType } from "preact";
import { Accounts } from "./Accounts";
import { AllActions, Audit } from "./Audit";
import { Complaints } from "./Complaints";
import { Counters } from "./Counters";
import { ErrorTrades } from "./ErrorTrades";
import { Halts } from "./Halts";
import { HeldOrders } from "./HeldOrders";
import { Issuers, Reports } from "./Issuers";
import { rules, type Workload } from "./live";
import { Deposits, Fees, TrustAccount, Withdrawals } from "./Money";
import { Notices } from "./Notices";
import { Deals, Registrations } from "./Registrations";
import { Settlement } from "./Settlement";
import { Transfer } from "./Transfer";

export interface View {
  path: string;
  title: string;
  lead: string;
  page: ComponentType;
  /** The workload's counts that wait on this page. */
  work?: string[];
  /** What the overview calls that work, if not by the title. */
  tile?: string;
  offered?: () => boolean;
}

// biome-ignore format: a table reads best with a line for each row
const GROUPS: Record<string, View[]> = {
  Work: [
    { path: "held-orders", title: "Held orders", page: HeldOrders, work: ["held-orders"],
      lead: "A held order keeps its reservation and is in no feed. Once cleared, it queues from then." },
    { path: "deposits", title: "Deposits", page: Deposits, work: ["deposits"],
      lead: "Confirm a deposit once it is on the trust account's statement." },
    { path: "withdrawals", title: "Withdrawals", page: Withdrawals, work: ["withdrawals"],
      lead: "Pay from the trust account first, then record the bank's reference here." },
    { path: "registrations", title: "Registrations", page: Registrations, work: ["transfers", "direct-requests"],
      lead: "Shares and proceeds stay pending until the registry has the transfer.",
      offered: () => Boolean(rules().office.register) },
    { path: "settlement", title: "Settlement", page: Settlement, work: ["buying-in-requests"], tile: "Buying-in requests",
      lead: "Trades that have not settled, and deliveries that failed.",
      offered: () => rules().settlement.days > 0 },
    { path: "error-trades", title: "Error trades", page: ErrorTrades, work: ["error-reports"],
      lead: "Reverse a trade, or record a resolution where the shares or the cash have moved on." },
    { path: "complaints", title: "Complaints", page: Complaints, work: ["complaints"],
      lead: "Each has a date by which it must be answered." },
    { path: "reports", title: "Reports due", page: Reports, work: ["reports"],
      lead: "An overdue report is shown on the counter's public page." },
    { path: "halts", title: "Halts", page: Halts, work: ["halt-requests"], tile: "Halt requests",
      lead: "Orders can always be cancelled during a halt." },
  ],
  Market: [
    { path: "counters", title: "Counters", page: Counters,
      lead: "Open a counter for its halts, limits and register." },
    { path: "issuers", title: "Issuers", page: Issuers,
      lead: "Each class of an issuer's shares is a counter." },
    { path: "accounts", title: "Accounts", page: Accounts,
      lead: "Investors, issuers and staff." },
    { path: "outside-trades", title: "Outside trades", page: Deals,
      lead: "They appear in a counter's history, and do not move its last price." },
    { path: "notices", title: "Notices", page: Notices,
      lead: "They appear in the terminal, and go by e-mail where that is set up." },
    { path: "fees", title: "Fees", page: Fees,
      lead: "An open order keeps the fees under which it was entered." },
  ],
  Books: [
    { path: "trust-account", title: "Trust account", page: TrustAccount,
      lead: "What the bank should hold, by the ledger." },
    { path: "files", title: "Import and export", page: Transfer,
      lead: "Bring in existing records, and take out CSV." },
    { path: "audit", title: "Audit trail", page: Audit,
      lead: "Every action, taken or refused, with who asked for it and why." },
    { path: "actions", title: "All actions", page: AllActions,
      lead: "Everything that an operator can do on this venue." },
  ],
};

/** The groups, with only the views that this venue has. */
export function groups(): [string, View[]][] {
  return Object.entries(GROUPS).map(([name, views]) => [
    name,
    views.filter(({ offered }) => offered?.() ?? true),
  ]);
}

export function workOf({ work = [] }: View, workload?: Workload) {
  const sum = (counts: Record<string, number> = {}) =>
    work.reduce((total, kind) => total + (counts[kind] ?? 0), 0);
  return { open: sum(workload?.open), overdue: sum(workload?.overdue) };
}
