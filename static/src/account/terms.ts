/** The trade's terms, with what they mean to someone who has never traded. */

import { divide } from "../lib/decimal";
import { money, shares, words } from "../lib/format";
import { plainly } from "../lib/problems";
import { date } from "../lib/time";
import { type OrderType, type Side, type Validity, venue } from "../lib/venue";

export const ORDER_TYPES: Record<OrderType, [name: string, meaning: string]> = {
  limit: ["Limit", "Trades only at your price or better."],
  market: ["Market", "Trades at the best prices on offer, whatever they are."],
  market_to_limit: ["Market to limit", "Trades at the best price only. The rest waits there."],
  stop: ["Stop", "Becomes a market order once the stop price trades."],
  stop_limit: ["Stop limit", "Becomes a limit order once the stop price trades."],
};

const VALIDITIES: Record<Validity, string> = {
  day: "Today only",
  gtc: "Until cancelled",
  gtd: "Until a date",
  ioc: "Now, cancel the rest",
  fok: "Now, all or nothing",
  on_open: "Opening auction only",
  on_close: "Closing auction only",
};

export function validityName(validity: Validity, expires?: string | null): string {
  const { reset } = venue().schedule;
  if (expires) return `Until ${date(expires)}`;
  if (validity === "gtc" && reset) return `Until ${words(reset.on)} ${reset.at.slice(0, 5)}`;
  return VALIDITIES[validity];
}

/** Each reads as well after "would be cancelled" as after "was cancelled". */
const CAUSES = new Map([
  ["requested", "You cancelled it."],
  ["self_trade", "You cannot trade with another order of yours."],
  ["no_liquidity", "No one is left on the other side."],
  ["insufficient_cash", "Your cash does not cover it."],
  ["insufficient_shares", "The shares that it offered are no longer free."],
  ["investor_limit", "It goes beyond your investment limit."],
  ["expired", "Its time ran out."],
  ["reset", "All orders lapse at the end of the trading week."],
  ["price_limit", "Its price is outside the price limits."],
  ["corporate_action", "The company's shares were adjusted."],
  ["delisted", "The counter no longer trades here."],
  ["declined", "The venue declined it after review."],
  ["removed", "The venue removed it."],
  ["reversed", "The venue undid a trade of this order."],
  ["traded_manually", "The venue processed it away from the book."],
  ["auction_ended", "Its auction has ended."],
  ["dynamic_limit", "Its price is further from the last trade than the venue allows in one step."],
  ["fill_or_kill", "It cannot be filled whole at once."],
  ["immediate_or_cancel", "You asked to cancel what cannot trade at once."],
  ["account_suspended", "Your account was suspended."],
  ["account_banned", "Your account was banned."],
  ["suspension_ended", "Orders from before the market's suspension do not carry over."],
  ["withdrawn", "The request for buying-in was withdrawn."],
  ["disconnected", "Your program lost its connection, and had asked for this."],
  ["dead_man_timer", "Your program's timer ran out."],
]);

/** Why an order was held or cancelled: a code, or already a sentence. */
export function explainCause(cause: string): string {
  return CAUSES.get(cause) ?? (cause.includes(" ") ? plainly(cause) : `${words(cause)}.`);
}

/** "Bought 100 shares of ACME at RM4.56." `mixed` says that they traded at several prices. */
export function describeTrade(
  side: Side,
  counter: string,
  quantity: number,
  value: bigint,
  mixed: boolean,
): string {
  const at = (mixed ? "an average of " : "") + money(divide(value, BigInt(quantity)));
  return `${side === "buy" ? "Bought" : "Sold"} ${shares(quantity)} of ${counter} at ${at}.`;
}
