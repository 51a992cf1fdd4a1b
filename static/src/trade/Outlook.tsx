/** The live quote, and what an order would do if it were sent now. */

import { type Account, account } from "../account/state";
import { divide, units } from "../lib/decimal";
import { count, money, price, shares } from "../lib/format";
import { useStore } from "../lib/store";
import { weekdayTime } from "../lib/time";
import { venue } from "../lib/venue";
import type { Book } from "../market/book";
import { useBookStore } from "../market/channels";
import { counters, type Summary } from "../market/counters";
import { useNextMatch } from "../market/hours";
import { Banner, Facts } from "../ui";
import type { OrderRequest } from "./draft";

export function Quote({ summary }: { summary: Summary }) {
  return (
    <Facts
      look="ticket-quote"
      items={[
        ["Bid", price(summary.best_bid)],
        ["Ask", price(summary.best_ask)],
        summary.last_price || !summary.reference_price
          ? ["Last", price(summary.last_price)]
          : ["Reference", price(summary.reference_price)],
      ]}
    />
  );
}

/** The board that takes an order of this size: less than a lot goes to the odd-lot book. */
export function useBoard(counter: string, quantity = Infinity): Summary | undefined {
  const known = useStore(counters);
  const summary = known?.get(counter);
  const odd = summary?.board === "main" && quantity < summary.lot;
  return (odd && known?.get(`${counter}.ODD`)) || summary;
}

interface Sweep {
  quantity: number;
  value: bigint;
  /** The last price that it reaches. */
  worst?: string;
  meetsOwn: boolean;
}

function sweep(order: OrderRequest, board: Summary, book: Book, own: Account | null): Sweep {
  const sign = order.side === "buy" ? 1n : -1n;
  const { levels } = order.side === "buy" ? book.asks : book.bids;
  const { mode, dynamic_lower, dynamic_upper } = board.status;
  const limits = [
    order.type === "market_to_limit" ? levels[0]?.[0] : order.price,
    order.side === "buy" ? dynamic_upper : dynamic_lower,
    mode === "at_last" && board.close,
  ];
  const opposed = [...(own?.orders.values() ?? [])].filter(
    (each) => each.counter === board.counter && each.side !== order.side && each.status === "open",
  );
  const found: Sweep = { quantity: 0, value: 0n, meetsOwn: false };
  for (const [at, offered] of levels) {
    const beyond = limits.some((limit) => limit && (units(at) - units(limit)) * sign > 0n);
    if (beyond || found.quantity === order.quantity) break;
    const mine = opposed.reduce((sum, each) => sum + (each.price === at ? each.remaining : 0), 0);
    const taken = Math.min(Math.max(offered - mine, 0), order.quantity - found.quantity);
    const paid = (mode === "at_last" && board.close) || at;
    found.meetsOwn ||= mine > 0;
    found.quantity += taken;
    found.value += units(paid) * BigInt(taken);
    if (taken) found.worst = paid;
  }
  return found;
}

function atOnce(order: OrderRequest, { quantity, value, worst }: Sweep): string {
  const average = divide(value, BigInt(quantity));
  const reach = order.side === "buy" ? "up" : "down";
  const spread = worst && units(worst) !== average ? `, ${reach} to ${money(worst)}` : "";
  const at = `at about ${money(average)} a share${spread}.`;
  const left = order.quantity - quantity;
  if (!left) return `This order would trade at once, ${at}`;
  const dropped =
    order.validity === "ioc" ||
    (order.type === "market" && venue().orders.market_remainder === "cancel");
  const fate = dropped ? "be cancelled" : "wait in the book";
  return `${shares(quantity)} would trade at once, ${at} The other ${count(left)} would ${fate}.`;
}

function notAtOnce({ side, validity, price: limit }: OrderRequest, board: Summary): string {
  if (validity === "fok") return "It cannot be filled whole now, so it would be cancelled.";
  if (validity === "ioc" || !limit) return "No one meets this order now, so nothing would trade.";
  const [other, best] = side === "buy" ? ["seller", board.best_ask] : ["buyer", board.best_bid];
  const nearest = best ? ` The best ${other} is at ${money(best)}.` : "";
  return `This order would wait in the book for a ${other}.${nearest}`;
}

/** It stays shown while `order` is null, so that typing does not fetch the book again. */
export function Outlook({ order, board }: { order: OrderRequest | null; board: Summary }) {
  const book = useStore(useBookStore(board.counter));
  const own = useStore(account);
  const match = useNextMatch(board.status);
  const quiet = (text: string) => <small class="muted outlook">{text}</small>;
  if (!order || !book.verified || board.status.mode === "closed") return null;
  if (order.stop_price) return quiet(`Nothing happens until ${money(order.stop_price)} trades.`);
  if (order.validity === "on_close") return quiet("This order waits for the closing auction.");
  if (board.status.mode === "call") {
    return quiet(`Nothing trades yet.${match ? ` Orders match on ${weekdayTime(match)}.` : ""}`);
  }
  const found = sweep(order, board, book, own);
  const trades = found.quantity >= (order.validity === "fok" ? order.quantity : 1);
  return (
    <>
      {found.meetsOwn && (
        <Banner tone="warn">
          This order reaches one of your own. You cannot trade with yourself, so the venue would
          cancel one of the two.
        </Banner>
      )}
      {trades ? (
        <Banner>{atOnce(order, found)}</Banner>
      ) : (
        !found.meetsOwn && quiet(notAtOnce(order, board))
      )}
    </>
  );
}
