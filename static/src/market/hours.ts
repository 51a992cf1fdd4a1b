/** When a market that is not trading will trade again. */

import { withQuery } from "../lib/http";
import { useLoad } from "../lib/load";
import { weekdayTime } from "../lib/time";
import type { Summary } from "./counters";

/** Null during a halt that has no end yet. */
export interface NextTrading {
  orders_from: string | null;
  matching_from: string | null;
}

/** Nothing while the counter trades. */
export function useNextTrading({ counter, status }: Summary): NextTrading | undefined {
  const { phase, mode, until, reason } = status;
  const waiting = mode === "closed" || mode === "call";
  const path = waiting ? withQuery("/clock", { counter }) : null;
  const next = useLoad<NextTrading>(path, `${phase} ${until} ${reason}`).data;
  return waiting ? next : undefined;
}

/** What follows "The market is closed." */
export function whenItOpens(next: NextTrading | undefined): string {
  if (!next?.orders_from) return "";
  const opens = ` It opens on ${weekdayTime(next.orders_from)}.`;
  if (!next.matching_from) return opens;
  return next.matching_from === next.orders_from
    ? `${opens} Orders are taken and matched from then.`
    : `${opens} Orders are taken from then, and first match on ${weekdayTime(next.matching_from)}.`;
}

/** "No orders are taken until Tue 29 Dec, 10:00. They first match on Wed 30 Dec, 10:00." */
export function whenOrdersAreTaken(next: NextTrading | undefined): string {
  if (!next) return "No orders are taken now.";
  const { orders_from, matching_from } = next;
  if (!orders_from) return "No orders are taken until further notice.";
  const until = `No orders are taken until ${weekdayTime(orders_from)}`;
  if (matching_from === orders_from) return `${until}, when trading resumes.`;
  return `${until}.${matching_from ? ` They first match on ${weekdayTime(matching_from)}.` : ""}`;
}
