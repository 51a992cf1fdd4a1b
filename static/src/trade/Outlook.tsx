/** The live quote, and what an order would do if it were sent now. */

import { type Account, account } from "../account/state";
import { explainCause } from "../account/terms";
import { divide, units } from "../lib/decimal";
import { count, money, price, shares } from "../lib/format";
import { useStore } from "../lib/store";
import { weekdayTime } from "../lib/time";
import { counters, type Summary } from "../market/counters";
import { useNextTrading } from "../market/hours";
import { Banner, Facts } from "../ui";
import type { OrderRequest } from "./draft";
import type { Preview } from "./preview";

export function Quote({ summary }: { summary: Summary }) {
  const odd = summary.board === "odd_lot";
  return (
    <Facts
      look="ticket-quote"
      items={[
        [odd ? "Odd-lot bid" : "Bid", price(summary.best_bid)],
        [odd ? "Odd-lot ask" : "Ask", price(summary.best_ask)],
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

export function stopReached({ side, stop_price }: OrderRequest): string {
  return `a trade at ${money(stop_price)} or ${side === "buy" ? "above" : "below"}`;
}

function atOnce({ side }: OrderRequest, { filled, filled_value, worst_price }: Preview): string {
  const average = divide(units(filled_value), BigInt(filled));
  const reach = side === "buy" ? "up" : "down";
  const spread =
    worst_price && units(worst_price) !== average ? `, ${reach} to ${money(worst_price)}` : "";
  return `would trade at once, at about ${money(average)} a share${spread}.`;
}

function waiting({ side }: OrderRequest, board: Summary): string {
  const [other, best] = side === "buy" ? ["seller", board.best_ask] : ["buyer", board.best_bid];
  const nearest = best ? ` The best ${other} is at ${money(best)}.` : "";
  return `This order would wait in the book for a ${other}.${nearest}`;
}

/** Whether it gets as far as an order of the same account on the other side. */
function meetsOwn(order: OrderRequest, preview: Preview, own: Account | null): boolean {
  const reach = preview.filled === order.quantity ? preview.worst_price : order.price;
  const sign = order.side === "buy" ? 1n : -1n;
  return [...(own?.orders.values() ?? [])].some(
    ({ counter, side, status, price: at }) =>
      counter === preview.counter &&
      side !== order.side &&
      status === "open" &&
      at !== null &&
      (!reach ||
        (units(reach) - units(at)) * sign >= (preview.filled === order.quantity ? 1n : 0n)),
  );
}

interface OutlookProps {
  order: OrderRequest | null;
  preview?: Preview;
  board: Summary;
}

export function Outlook({ order, preview, board }: OutlookProps) {
  const own = useStore(account);
  const match = useNextTrading(board)?.matching_from;
  const quiet = (text: string) => <small class="muted">{text}</small>;
  if (!order || !preview || preview.refusal) return null;
  const { filled, quantity, reason } = preview;
  const why = reason && explainCause(reason);
  if (why && quantity > filled) {
    return <Banner tone="warn">This order would be held for review. {why}</Banner>;
  }
  if (order.stop_price) return quiet(`Nothing happens until ${stopReached(order)}.`);
  if (order.validity === "on_close") return quiet("This order waits for the closing auction.");
  if (board.status.mode === "call") {
    return quiet(`Nothing trades yet.${match ? ` Orders match on ${weekdayTime(match)}.` : ""}`);
  }
  const left = order.quantity - filled;
  const rest = filled ? `The other ${count(left)}` : "This order";
  return (
    <>
      {filled > 0 && (
        <Banner>
          {left ? shares(filled) : "This order"} {atOnce(order, preview)}
          {left > 0 && !why && ` ${rest} would wait in the book.`}
        </Banner>
      )}
      {why && (
        <Banner tone="warn">
          {rest} would be cancelled. {why}
        </Banner>
      )}
      {!why && meetsOwn(order, preview, own) ? (
        <Banner tone="warn">
          This order reaches one of your own. You cannot trade with yourself, so the venue would
          cancel the older one.
        </Banner>
      ) : (
        !filled && !why && quiet(waiting(order, board))
      )}
    </>
  );
}
