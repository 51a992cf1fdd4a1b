import "./markets.css";
import { count, money, price } from "../lib/format";
import { Link, navigate } from "../lib/router";
import { usePhone } from "../lib/screen";
import { venue } from "../lib/venue";
import type { Summary } from "../market/counters";
import { currentPrice, DayChange, PhaseBadge, useCounterSearch } from "../market/parts";
import { type Column, Page, Panel, Table } from "../ui";
import { CounterPage } from "./CounterPage";
import { Movers, relativeChange } from "./Movers";
import { Rules } from "./Rules";

export function Markets({ path: [code] }: { path: string[] }) {
  return code ? <CounterPage key={code} code={code.toUpperCase()} /> : <AllCounters />;
}

function figures(
  head: string,
  write: typeof price,
  amount: (each: Summary) => string | null,
): Column<Summary> {
  const sortBy = (each: Summary) => (amount(each) === null ? null : Number(amount(each)));
  return { head, numeric: true, cell: (each) => write(amount(each)), sortBy };
}

function AllCounters() {
  const { box, found, none } = useCounterSearch(({ counter }) => navigate(`/markets/${counter}`));
  const name = (each: Summary) => (
    <Link to={`/markets/${each.counter}`}>
      <strong>{each.counter}</strong>
      <div class="muted">{each.name}</div>
    </Link>
  );
  const trade = ({ counter }: Summary) => (
    <div class="row">
      <Link to={`/trade/${counter}`} class="button small">
        Trade<span class="unseen"> {counter}</span>
      </Link>
    </div>
  );
  const columns: Column<Summary>[] = [
    { head: "Counter", cell: name, sortBy: (each) => each.counter },
    figures("Price", money, currentPrice),
    {
      head: "Change",
      numeric: true,
      cell: (each) => <DayChange of={each} />,
      sortBy: relativeChange,
    },
    {
      head: "Volume",
      numeric: true,
      cell: (each) => count(each.volume),
      sortBy: (each) => each.volume,
    },
    figures("Value traded", money, (each) => each.turnover),
    figures("Bid", price, (each) => each.best_bid),
    figures("Ask", price, (each) => each.best_ask),
    { head: "Phase", cell: (each) => <PhaseBadge status={each.status} /> },
    { head: "", cell: trade },
  ];
  return (
    <Page title="Markets" lead={venue().title} actions={box}>
      <Movers />
      <Panel flush>
        <Table
          label="Counters"
          columns={usePhone() ? columns.slice(0, 3) : columns}
          rows={found}
          rowKey={(each) => each.counter}
          empty={none}
        />
      </Panel>
      <Rules />
    </Page>
  );
}
