/** Why the market is not simply trading, in words for a first-time investor. */

import { units } from "../lib/decimal";
import { count, money, shares } from "../lib/format";
import { type Store, useStore } from "../lib/store";
import { weekdayTime } from "../lib/time";
import { venue } from "../lib/venue";
import type { Book } from "../market/book";
import type { Status, Summary } from "../market/counters";
import { type NextTrading, useNextTrading, whenItOpens, whenOrdersAreTaken } from "../market/hours";
import { Banner } from "../ui";

export function Explanation({ summary, book }: { summary: Summary; book: Store<Book> }) {
  const note = explain(summary, useStore(book), useNextTrading(summary));
  return (
    note && <Banner tone={summary.status.phase === "halted" ? "warn" : "accent"}>{note}</Banner>
  );
}

function explain(
  { status, board, best_bid, best_ask }: Summary,
  book: Book,
  next?: NextTrading,
): string | null {
  const cancel = "You can still cancel your orders.";
  if (status.phase === "halted") {
    const reason = status.reason.replace(/[^.?!]$/, "$&.");
    return `Trading is halted: ${reason} ${whenOrdersAreTaken(next)} ${cancel}`;
  }
  if (status.mode === "closed") return `The market is closed.${whenItOpens(next)} ${cancel}`;
  if (board === "buying_in") {
    return "The venue bids here for shares that a seller failed to deliver. Only holders can sell.";
  }
  if (status.mode === "at_last") return "Orders are taken at the closing price only.";
  if (status.mode === "call") {
    const outlook = venue().auction.method === "ask_price" ? atAskPrices(book) : atOnePrice(status);
    const crossed = outlook ? ` Bids and asks overlap: as things stand, ${outlook}.` : "";
    const match = next?.matching_from;
    const matches = match ? ` They match on ${weekdayTime(match)}.` : "";
    return `Orders are being collected, and nothing trades yet.${matches}${crossed}`;
  }
  const empty = !best_bid && !best_ask;
  return empty
    ? "No one is buying or selling yet. An order waits in the book until someone meets it."
    : null;
}

function atOnePrice({ auction_price, auction_quantity, auction_surplus }: Status): string | null {
  const side = auction_surplus > 0 ? "buy" : "sell";
  const over = auction_surplus ? `, leaving ${count(Math.abs(auction_surplus))} to ${side}` : "";
  return (
    auction_price && `${shares(auction_quantity)} would trade at ${money(auction_price)}${over}`
  );
}

/** An opening with no single price: the best bids take the best asks, each at the ask's price. */
function atAskPrices({ bids, asks }: Book): string | null {
  const prices: string[] = [];
  let traded = 0;
  for (const [ask, offered] of asks.levels) {
    const lowest = units(ask);
    let wanted = -traded;
    for (const [bid, quantity] of bids.levels) {
      if (units(bid) < lowest) break;
      wanted += quantity;
    }
    if (wanted <= 0) break;
    traded += Math.min(wanted, offered);
    prices.push(ask);
  }
  const upTo = prices.length > 1 ? ` to ${money(prices.at(-1))}` : "";
  return traded ? `${shares(traded)} would trade at ${money(prices[0])}${upTo}` : null;
}
