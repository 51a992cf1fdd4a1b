/** A counter over any period: who bought and sold most, from whom, and its book at any moment. */

import { useState } from "preact/hooks";
import { count, money, NONE, price } from "../../lib/format";
import { withQuery } from "../../lib/http";
import { useLoad, usePages } from "../../lib/load";
import { Link } from "../../lib/router";
import { milliseconds, now } from "../../lib/time";
import { Facts, Loaded, Page, Panel, Table, Tabs } from "../../ui";
import { CounterActions } from "../actions";
import { NewCase } from "../cases/opening";
import { AccountLink, BASE, named, share } from "../labels";
import { useChanges } from "../live";
import { DAY_MS, ends, fromLocal, lastDays, type Period, PeriodPicker } from "../period";
import { AlertTable } from "../queue/AlertTable";
import { SpanReplay } from "../Replay";
import { Ring } from "../Ring";
import type { Alert, Edge } from "../types";
import { ExportLink, type Kind, Records } from "./Records";

interface Leader {
  account: string;
  quantity: number;
  net: number;
  partners: { account: string; quantity: number }[];
}

interface Trading {
  name: string;
  delisted: boolean;
  trades: number;
  volume: number;
  turnover: string;
  low: string | null;
  high: string | null;
  first: string | null;
  last: string | null;
  accounts: number;
  buyers: Leader[];
  sellers: Leader[];
  flows: Edge[];
}

const LEAST_MARGIN_MS = 10_000;

/** The part of the period in which there was trading, or all of it. */
function spanOf({ first, last }: Trading, period: Period) {
  if (first === null || last === null) {
    const end = period.end ? fromLocal(period.end) + 60_000 : now();
    return { start: period.start ? fromLocal(period.start) : end - DAY_MS, end };
  }
  const [start, end] = [milliseconds(first), milliseconds(last)];
  const margin = Math.max(LEAST_MARGIN_MS, (end - start) / 30);
  return { start: start - margin, end: Math.min(end + margin, Math.max(now(), end + 1000)) };
}

export function CounterPage({ counter }: { counter: string }) {
  const [period, setPeriod] = useState(lastDays(30));
  const [tab, setTab] = useState<Kind | "alerts">("trades");
  const [shown, setShown] = useState<{ at: string }>();
  const path = `/surveillance/counters/${encodeURIComponent(counter)}/trading`;
  const loading = useLoad<Trading>(withQuery(path, ends(period)));
  const found = loading.data;
  return (
    <Page
      title={counter}
      width="wide"
      lead={
        <>
          <Link to={`${BASE}/alerts`}>Surveillance</Link> / {found?.name ?? "Counter"}
          {found?.delisted && ", delisted"}
        </>
      }
      actions={
        <>
          <CounterActions counter={counter} />
          <NewCase source="trading" {...{ counter, period }} />
        </>
      }
    >
      <div class="row toolbar">
        <PeriodPicker value={period} onValue={setPeriod} />
        <ExportLink path={path} query={ends(period)} label="Export who sold to whom" />
      </div>
      <Loaded of={loading}>
        {(trading) => (
          <>
            <Facts
              look="stats tallies"
              items={[
                ["Trades", count(trading.trades)],
                ["Shares", count(trading.volume)],
                ["Turnover", money(trading.turnover)],
                ["Prices", trading.low ? `${price(trading.low)} to ${price(trading.high)}` : NONE],
                ["Accounts", count(trading.accounts)],
              ]}
            />
            <div class="columns">
              <Leaders
                title="Who bought most"
                partners="Mostly from"
                of={trading.buyers}
                volume={trading.volume}
              />
              <Leaders
                title="Who sold most"
                partners="Mostly to"
                of={trading.sellers}
                volume={trading.volume}
              />
            </div>
            <Replayed {...{ counter, trading, period, shown }} />
            {trading.flows.length > 0 && <Ring edges={trading.flows} among={trading.accounts} />}
            <Panel flush>
              <Tabs
                label="History"
                tabs={named("trades", "orders", "alerts")}
                value={tab}
                onValue={setTab}
              >
                {tab === "alerts" ? (
                  <Alerts counter={counter} />
                ) : (
                  <Records
                    kind={tab}
                    period={period}
                    fixed={{ counter }}
                    onShow={(at) => setShown({ at })}
                  />
                )}
              </Tabs>
            </Panel>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Replayed(props: {
  counter: string;
  trading: Trading;
  period: Period;
  shown?: { at: string };
}) {
  const { counter, trading, period, shown } = props;
  const [span] = useState(() => spanOf(trading, period));
  return <SpanReplay {...{ counter, shown }} {...span} />;
}

function Alerts({ counter }: { counter: string }) {
  const alerts = usePages<Alert>(withQuery("/alerts", { counter }), useChanges());
  return <AlertTable of={alerts} empty="No alert has been raised in this counter." />;
}

function Leaders(props: { title: string; partners: string; of: Leader[]; volume: number }) {
  const { title, partners, of, volume } = props;
  return (
    <Panel title={title} flush class="cited">
      <Table
        label={title}
        rows={of}
        rowKey={(leader) => leader.account}
        empty="Nothing traded in this period."
        columns={[
          { head: "Account", cell: (leader) => <AccountLink account={leader.account} /> },
          { head: "Shares", numeric: true, cell: (leader) => count(leader.quantity) },
          { head: "Of volume", numeric: true, cell: (leader) => share(leader.quantity / volume) },
          { head: "Net bought", numeric: true, cell: (leader) => price(`${leader.net}`) },
          {
            head: partners,
            long: true,
            cell: (leader) => (
              <span class="account-list">
                {leader.partners.map(({ account, quantity }) => (
                  <span key={account}>
                    <AccountLink account={account} />{" "}
                    <span class="muted">{share(quantity / leader.quantity)}</span>
                  </span>
                ))}
              </span>
            ),
          },
        ]}
      />
    </Panel>
  );
}
