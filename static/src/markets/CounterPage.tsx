import { useState } from "preact/hooks";
import { SHARES_COLUMN, useOwn } from "../account/paperwork";
import { SetPriceAlert } from "../account/priceAlerts";
import { units } from "../lib/decimal";
import { count, money, price, words } from "../lib/format";
import { usePages } from "../lib/load";
import { Link } from "../lib/router";
import { useSession } from "../lib/session";
import { useStore } from "../lib/store";
import { date } from "../lib/time";
import type { Trade } from "../market/channels";
import { type CorporateAction, counters, type Summary } from "../market/counters";
import { ChartChoices, PriceChart } from "../market/PriceChart";
import { currentPrice, DayChange, PhaseBadge } from "../market/parts";
import { NoticeList } from "../notices";
import { Badge, Banner, Button, Facts, Loaded, LoadedTable, Page, Panel, Tabs, When } from "../ui";
import { Disclosures, type Issuer, Overdue, type ShareClass } from "./issuers";

const BASES: Record<string, string> = {
  ecf_price: "The crowdfunding price",
  valuation_report: "A valuation report",
  secondary_trade: "A secondary trade",
  funding_round: "A funding round",
};

export function CounterPage({ code }: { code: string }) {
  const summary = useStore(counters)?.get(code);
  const issuer = useOwn<Issuer | null>(`/counters/${encodeURIComponent(code)}/issuer`);
  const hosted = issuer.data?.classes.find(({ counter }) => counter === code);
  const trader = useSession()?.role === "trader";
  const trade = summary && (
    <>
      <PhaseBadge status={summary.status} />
      {trader && <SetPriceAlert counter={summary.security} />}
      <Link to={`/trade/${code}`} class="button primary">
        Trade {code}
      </Link>
    </>
  );
  return (
    <Page title={summary?.name ?? hosted?.name ?? code} lead={code} actions={trade}>
      <Loaded of={issuer}>
        {(found) => (
          <>
            {found && <Overdue issuer={found} />}
            {hosted && hosted.status !== "hosted" && (
              <Banner tone="warn">These shares no longer trade on this venue.</Banner>
            )}
            <CorporateActions code={code} />
            {summary && <Prices summary={summary} />}
            {found && hosted && <About issuer={found} hosted={hosted} />}
            <History code={code} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Prices({ summary }: { summary: Summary }) {
  return (
    <>
      <Facts
        look="stats"
        items={[
          [summary.last_price ? "Last price" : "Reference price", money(currentPrice(summary))],
          ["Change today", <DayChange key="change" of={summary} />],
          ["Shares traded today", count(summary.volume)],
          ["Value traded today", money(summary.turnover)],
        ]}
      />
      <Panel title="Price" actions={<ChartChoices />} flush>
        <PriceChart counter={summary.counter} />
      </Panel>
    </>
  );
}

function About({ issuer, hosted }: { issuer: Issuer; hosted: ShareClass }) {
  const others = issuer.classes
    .filter((each) => each !== hosted)
    .map(({ counter }) => (
      <span key={counter}>
        {" "}
        <Link to={`/markets/${counter}`}>{counter}</Link>
      </span>
    ));
  const next = issuer.reports_due.find(({ overdue }) => !overdue);
  return (
    <Panel title="About these shares">
      <Facts
        look="facts split"
        items={[
          ["Issuer", issuer.name],
          ["Class", hosted.share_class],
          hosted.issued_shares !== null && ["Shares issued", count(hosted.issued_shares)],
          ["Trading from", date(hosted.trading_from)],
          ["Indicative price", money(hosted.indicative_price)],
          ["Based on", BASES[hosted.price_basis] ?? words(hosted.price_basis)],
          issuer.lock_up_ends !== null && ["Promoters may sell from", date(issuer.lock_up_ends)],
          next && ["Next report due", date(next.due)],
          others.length > 0 && ["Other classes", others],
        ]}
      />
    </Panel>
  );
}

function CorporateActions({ code }: { code: string }) {
  const planned = useOwn<CorporateAction[]>("/corporate-actions").data ?? [];
  return planned
    .filter(({ security }) => security === code)
    .map(({ kind, ex_date, before, after, issue_price }) => (
      <Banner key={ex_date}>
        <strong>{words(kind)}</strong> on {date(ex_date)}: a holding of {count(before)} becomes{" "}
        {count(after)}
        {units(issue_price) > 0n && `, for those who pay ${money(issue_price)} a new share`}.
      </Banner>
    ));
}

interface Deal {
  deal_id: number;
  day: string;
  kind: string;
  price: string;
  quantity: number;
}

const PRICE_COLUMN = {
  head: "Price",
  numeric: true,
  cell: (row: { price: string }) => price(row.price),
};

function PastTrades({ counter }: { counter: string }) {
  const trades = usePages<Trade>(`/counters/${counter}/trades`, undefined, "trades");
  const how = ({ side, reversed }: Trade) => {
    if (reversed) return <Badge tone="warn">Reversed</Badge>;
    return side ? `A ${side === "buy" ? "buyer" : "seller"} took the price` : "Auction";
  };
  return (
    <>
      <div class="more">
        <Button small onClick={trades.reload}>
          Show newer
        </Button>
      </div>
      <LoadedTable
        of={trades}
        label="Past trades"
        columns={[
          { head: "Time", cell: (row) => <When time={row.time} /> },
          PRICE_COLUMN,
          SHARES_COLUMN,
          { head: "How", long: true, cell: how },
        ]}
        rowKey={(row) => row.trade_id}
        empty="These shares have not traded here yet."
      />
    </>
  );
}

function OutsideTrades({ counter }: { counter: string }) {
  return (
    <LoadedTable
      of={usePages<Deal>(`/counters/${counter}/deals`)}
      label="Outside trades"
      columns={[
        { head: "Day", cell: (row) => date(row.day) },
        PRICE_COLUMN,
        SHARES_COLUMN,
        { head: "Kind", cell: (row) => words(row.kind) },
      ]}
      rowKey={(row) => row.deal_id}
      empty="No trade away from the order book is recorded. Such trades do not move the price."
    />
  );
}

function History({ code }: { code: string }) {
  const [tab, setTab] = useState("disclosures");
  return (
    <Panel flush>
      <Tabs
        label="History"
        tabs={[
          ["disclosures", "Disclosures"],
          ["trades", "Past trades"],
          ["outside", "Outside trades"],
          ["notices", "Notices"],
        ]}
        value={tab}
        onValue={setTab}
      >
        {tab === "disclosures" && <Disclosures counter={code} />}
        {tab === "trades" && <PastTrades counter={code} />}
        {tab === "outside" && <OutsideTrades counter={code} />}
        {tab === "notices" && <NoticeList to="everyone" counter={code} />}
      </Tabs>
    </Panel>
  );
}
