/** One account across all counters, beside the market's norm. */

import { count, money, NONE, signedMoney } from "../../lib/format";
import { type Query, withQuery } from "../../lib/http";
import { useLoad } from "../../lib/load";
import { dateTime } from "../../lib/time";
import { Loaded, Panel, Table } from "../../ui";
import { AccountLink, CounterLink, ratio, share } from "../labels";
import { ExportLink } from "./Records";

interface Position {
  counter: string;
  held_before: number;
  held_after: number;
  bought: number;
  bought_value: string;
  sold: number;
  sold_value: string;
  realised: string;
  gain: string;
  orders_per_trade: number | null;
  market_orders_per_trade: number | null;
  share_of_volume: number;
}

interface Measure {
  measure: string;
  value: number | null;
  median: number | null;
  above: number | null;
  accounts: number;
}

interface Trading {
  gain: string;
  positions: Position[];
  counterparties: { account: string; trades: number; bought: string; sold: string }[];
  measures: Measure[];
  measured: { start: string; end: string } | null;
}

const MEASURES: Record<string, string> = {
  orders: "Orders",
  trades: "Trades",
  orders_per_trade: "Order-to-trade ratio",
  share_cancelled: "Orders cancelled",
  share_with_main_counterparty: "Value with its main counterparty",
};

function figure({ measure }: Measure, value: number | null): string {
  return measure.startsWith("share_") ? share(value) : ratio(value);
}

function Two({ first, second }: { first: string; second: string }) {
  return (
    <>
      {first}
      <small class="muted second-line">{second}</small>
    </>
  );
}

export function AccountTrading({ account, query }: { account: string; query: Query }) {
  const path = `/surveillance/accounts/${encodeURIComponent(account)}/trading`;
  return (
    <Loaded of={useLoad<Trading>(withQuery(path, query))}>
      {({ gain, positions, counterparties, measures, measured }) => (
        <>
          <Panel
            title="Positions and gains"
            flush
            class="cited"
            actions={
              <>
                <span>
                  Gain in all: <strong>{signedMoney(gain)}</strong>
                </span>
                <ExportLink path={path} query={query} label="Export positions" />
              </>
            }
          >
            <Table
              label="Positions"
              rows={positions}
              rowKey={(each) => each.counter}
              empty="This account neither held nor traded anything in this period."
              columns={[
                { head: "Counter", cell: (each) => <CounterLink counter={each.counter} /> },
                {
                  head: "Held",
                  numeric: true,
                  cell: (each) => (
                    <Two
                      first={count(each.held_after)}
                      second={`from ${count(each.held_before)}`}
                    />
                  ),
                },
                {
                  head: "Bought",
                  numeric: true,
                  cell: (each) => (
                    <Two first={count(each.bought)} second={money(each.bought_value)} />
                  ),
                },
                {
                  head: "Sold",
                  numeric: true,
                  cell: (each) => <Two first={count(each.sold)} second={money(each.sold_value)} />,
                },
                {
                  head: "Gain",
                  numeric: true,
                  cell: (each) => (
                    <Two
                      first={signedMoney(each.gain)}
                      second={`${signedMoney(each.realised)} realised`}
                    />
                  ),
                },
                { head: "Of volume", numeric: true, cell: (each) => share(each.share_of_volume) },
                {
                  head: "Orders a trade",
                  numeric: true,
                  cell: (each) => (
                    <Two
                      first={ratio(each.orders_per_trade)}
                      second={`market ${ratio(each.market_orders_per_trade)}`}
                    />
                  ),
                },
              ]}
            />
            <small class="muted footnote">
              The gain is that of the period's trades after fees, with what they left open valued at
              the period's last price. Held shares are settled ones.
            </small>
          </Panel>
          <div class="columns">
            <Panel title="Beside the market's norm" flush>
              <Table
                label="Norms"
                rows={measures}
                rowKey={(each) => each.measure}
                empty=""
                columns={[
                  { head: "Measure", long: true, cell: (each) => MEASURES[each.measure] },
                  { head: "This account", numeric: true, cell: (each) => figure(each, each.value) },
                  { head: "Median", numeric: true, cell: (each) => figure(each, each.median) },
                  {
                    head: "Higher than",
                    numeric: true,
                    cell: ({ above, accounts }) =>
                      above === null ? NONE : `${share(above)} of ${count(accounts)}`,
                  },
                ]}
              />
              {measured && (
                <small class="muted footnote">
                  The period is long, so these cover {dateTime(measured.start)} to{" "}
                  {dateTime(measured.end)}.
                </small>
              )}
            </Panel>
            <Panel title="Main counterparties" flush class="cited short">
              <Table
                label="Counterparties"
                rows={counterparties}
                rowKey={(other) => other.account}
                empty="This account did not trade in this period."
                columns={[
                  { head: "Account", cell: (other) => <AccountLink account={other.account} /> },
                  { head: "Trades", numeric: true, cell: (other) => count(other.trades) },
                  { head: "Bought from", numeric: true, cell: (other) => money(other.bought) },
                  { head: "Sold to", numeric: true, cell: (other) => money(other.sold) },
                ]}
              />
            </Panel>
          </div>
        </>
      )}
    </Loaded>
  );
}
