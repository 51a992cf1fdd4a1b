/** The top of the trading page: the price, the day's figures, the phase and what it means. */

import type { ComponentChildren } from "preact";
import { units } from "../lib/decimal";
import { count, money, price, shares, signedMoney } from "../lib/format";
import { Link, navigate } from "../lib/router";
import { useStore } from "../lib/store";
import { duration, milliseconds, useNow, weekdayTime } from "../lib/time";
import { venue } from "../lib/venue";
import { type Board, counters, type Status, type Summary } from "../market/counters";
import { currentPrice, DayChange, PhaseBadge } from "../market/parts";
import { Banner, Facts, Segmented } from "../ui";

const BOARDS: Record<Board, string> = {
  main: "Board lots",
  odd_lot: "Odd lots",
  buying_in: "Buying-in",
};

const range = (low: string | null, high: string | null) => `${price(low)} – ${price(high)}`;

export function Headline({ summary }: { summary: Summary }) {
  const { counter, security, name, status, last_price, change } = summary;
  const boards = [...(useStore(counters)?.values() ?? [])].filter((c) => c.security === security);
  const note = explanation(summary);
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
        <div class="phase">
          <PhaseBadge status={status} />
          <Countdown status={status} />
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
      <div role="status">
        {note && <Banner tone={status.phase === "halted" ? "warn" : "accent"}>{note}</Banner>}
      </div>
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

/** Why the market is not simply trading, in words for a first-time investor. */
function explanation(summary: Summary): ComponentChildren {
  const { status, board, best_bid, best_ask } = summary;
  const when = status.until && weekdayTime(status.until);
  if (status.phase === "halted") {
    const resumes = when ? ` It resumes on ${when}.` : "";
    const reason = status.reason.replace(/\.?$/, ".");
    return `Trading is halted: ${reason}${resumes} You can still cancel your orders.`;
  }
  if (status.mode === "closed") {
    const opens = when ? ` It opens on ${when}.` : "";
    return `The market is closed and takes no new orders.${opens} You can still cancel yours.`;
  }
  if (board === "buying_in") {
    return "The venue bids here for shares that a seller failed to deliver. Only holders can sell.";
  }
  if (status.mode === "at_last") return "Orders are taken at the closing price only.";
  if (status.mode === "call") {
    const crossed = best_bid && best_ask && units(best_bid) >= units(best_ask);
    const collecting = "Orders are being collected, and nothing trades yet.";
    return crossed ? `${collecting} ${auctionOutlook(status)}` : collecting;
  }
  if (!best_bid && !best_ask)
    return "No one is buying or selling yet. The first order starts the book.";
  return null;
}

function auctionOutlook({ auction_price, auction_quantity, auction_surplus }: Status): string {
  const overlap = "Bids and asks overlap until matching starts";
  if (venue().auction.method === "ask_price") return `${overlap}, each at its ask's price.`;
  if (!auction_price) return `${overlap}.`;
  const side = auction_surplus > 0 ? "buy" : "sell";
  const over = auction_surplus ? `, leaving ${count(Math.abs(auction_surplus))} to ${side}` : "";
  return `${overlap}: as things stand, ${shares(auction_quantity)} would trade at ${money(auction_price)}${over}.`;
}
