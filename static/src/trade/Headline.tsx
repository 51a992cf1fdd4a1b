/** The top of the trading page: the price, the day's figures, the phase and what it means. */

import { SetPriceAlert } from "../account/priceAlerts";
import { count, money, price, signedMoney } from "../lib/format";
import { Link, navigate } from "../lib/router";
import { useSession } from "../lib/session";
import { type Store, useStore } from "../lib/store";
import { duration, milliseconds, useNow, weekdayTime } from "../lib/time";
import type { Book } from "../market/book";
import { type Board, counters, type Status, type Summary } from "../market/counters";
import { currentPrice, DayChange, PhaseBadge } from "../market/parts";
import { Facts, Segmented } from "../ui";

import { Explanation } from "./Explanation";

const BOARDS: Record<Board, string> = {
  main: "Board lots",
  odd_lot: "Odd lots",
  buying_in: "Buying-in",
};

const range = (low: string | null, high: string | null) => `${price(low)} – ${price(high)}`;

export function Headline({ summary, book }: { summary: Summary; book: Store<Book> }) {
  const { counter, security, name, status, last_price, change } = summary;
  const boards = [...(useStore(counters)?.values() ?? [])].filter((c) => c.security === security);
  const trader = useSession()?.role === "trader";
  return (
    <section class="panel headline" aria-label="Summary">
      <div class="headline-top">
        <div class="identity">
          <h1>{counter}</h1>
          <Link to={`/markets/${security}`}>{name}</Link>
        </div>
        <div class="quote numeric">
          <strong>{money(currentPrice(summary))}</strong>
          {last_price ? (
            <span>
              <DayChange of={summary} /> <span class="muted">{change && signedMoney(change)}</span>
            </span>
          ) : (
            <span class="muted">No trades yet</span>
          )}
        </div>
        {boards.length > 1 && (
          <Segmented
            label="Board"
            choices={boards.map((each) => [each.counter, BOARDS[each.board]])}
            value={counter}
            onValue={(code) => navigate(`/trade/${code}`)}
          />
        )}
        <div class="headline-end">
          {trader && <SetPriceAlert counter={security} />}
          <div class="phase">
            <PhaseBadge status={status} />
            <Countdown status={status} />
          </div>
        </div>
      </div>
      <Facts
        look="figures"
        items={[
          status.mode === "call" &&
            status.auction_price !== null && ["Expected price", price(status.auction_price)],
          ["Open", price(summary.open)],
          ["High", price(summary.high)],
          ["Low", price(summary.low)],
          ["Volume", count(summary.volume)],
          ["Value traded", money(summary.turnover)],
          status.reference_price !== null && ["Reference", price(status.reference_price)],
          status.upper !== null && ["Price limits", range(status.lower, status.upper)],
          status.dynamic_upper !== null && [
            "Dynamic limits",
            range(status.dynamic_lower, status.dynamic_upper),
          ],
        ]}
      />
      <Explanation summary={summary} book={book} />
    </section>
  );
}

function Countdown({ status: { until, next_label } }: { status: Status }) {
  const time = useNow();
  if (!until) return null;
  return (
    <small class="muted numeric" role="timer" title={weekdayTime(until)}>
      {next_label ?? "Ends"} in {duration(milliseconds(until) - time)}
    </small>
  );
}
