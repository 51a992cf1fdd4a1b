/** The book as a ladder, as deep and as coarse as the viewer likes. */

import { useState } from "preact/hooks";
import { account } from "../account/state";
import { decimal, units } from "../lib/decimal";
import { count, price } from "../lib/format";
import { preference } from "../lib/preferences";
import { type Store, useStore } from "../lib/store";
import type { Side } from "../lib/venue";
import type { Book } from "../market/book";
import type { Summary } from "../market/counters";
import { currentPrice } from "../market/parts";
import { Empty, Ladder, type Level, Select } from "../ui";
import { tickAt } from "./draft";

const DEPTHS = ["20", "50", "200"] as const;
const TICKS_IN_A_GROUP = [5n, 10n, 50n, 100n];

const depth = preference<(typeof DEPTHS)[number]>("levels", "20");

/** Bids round down and asks up, so a group never looks better than the orders in it. */
function groupOf(side: Side, at: string, step: bigint): string {
  if (!step) return at;
  const exact = units(at);
  const over = exact % step;
  return decimal(exact - over + (side === "sell" && over ? step : 0n));
}

function grouped(side: Side, levels: Level[], step: bigint, most: number): Level[] {
  const groups = new Map<string, number>();
  for (const [at, quantity] of levels) {
    const group = groupOf(side, at, step);
    if (groups.size === most && !groups.has(group)) break;
    groups.set(group, (groups.get(group) ?? 0) + quantity);
  }
  return [...groups];
}

interface BookProps {
  summary: Summary;
  book: Store<Book>;
  onPick: (price: string) => void;
}

export function OrderBook({ summary, book, onPick }: BookProps) {
  const { bids, asks, verified } = useStore(book);
  const [ticks, setTicks] = useState("0");
  const most = useStore(depth);
  const tick = tickAt(summary, units(currentPrice(summary) ?? "0"));
  const step = tick * BigInt(ticks);
  const own = new Map<string, number>();
  for (const order of useStore(account)?.orders.values() ?? []) {
    if (order.counter !== summary.counter || order.status !== "open" || !order.price) continue;
    const level = `${order.side} ${groupOf(order.side, order.price, step)}`;
    own.set(level, (own.get(level) ?? 0) + order.remaining);
  }
  const groups = TICKS_IN_A_GROUP.map(
    (each) => [`${each}`, `In steps of ${price(each * tick)}`] as const,
  );
  return (
    <>
      <div class="book-choices">
        <Select
          label="Group prices"
          bare
          choices={[["0", "Every price"], ...groups]}
          value={ticks}
          onValue={setTicks}
        />
        <Select
          label="Depth of the book"
          bare
          choices={DEPTHS.map((each) => [each, `${each} rows`])}
          value={most}
          onValue={(chosen) => depth.set(chosen)}
        />
      </div>
      {verified ? (
        <Ladder
          fill
          bids={grouped("buy", bids.levels, step, Number(most))}
          asks={grouped("sell", asks.levels, step, Number(most))}
          best={[bids.levels[0], asks.levels[0]]}
          mark={(side, at) =>
            own.has(`${side} ${at}`) ? `You ${count(own.get(`${side} ${at}`))}` : undefined
          }
          onPick={onPick}
          middle={
            <>
              <strong class="last">{price(summary.last_price)}</strong>{" "}
              <span class="muted">last</span>
            </>
          }
        />
      ) : (
        <Empty>Fetching the book…</Empty>
      )}
    </>
  );
}
