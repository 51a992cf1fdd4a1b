import { count, money, price } from "../lib/format";
import { Link, navigate } from "../lib/router";
import { usePhone } from "../lib/screen";
import { venue } from "../lib/venue";
import type { Summary } from "../market/counters";
import { currentPrice, DayChange, PhaseBadge, useCounterSearch } from "../market/parts";
import { type Column, Page, Panel, Table } from "../ui";
import { CounterPage } from "./CounterPage";
import { Rules } from "./Rules";

export function Markets({ path: [code] }: { path: string[] }) {
  return code ? <CounterPage key={code} code={code.toUpperCase()} /> : <AllCounters />;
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
    { head: "Counter", cell: name },
    { head: "Price", numeric: true, cell: (each) => money(currentPrice(each)) },
    { head: "Change", numeric: true, cell: (each) => <DayChange of={each} /> },
    { head: "Volume", numeric: true, cell: (each) => count(each.volume) },
    { head: "Bid", numeric: true, cell: (each) => price(each.best_bid) },
    { head: "Ask", numeric: true, cell: (each) => price(each.best_ask) },
    { head: "Phase", cell: (each) => <PhaseBadge status={each.status} /> },
    { head: "", cell: trade },
  ];
  return (
    <Page title="Markets" lead={venue().title} actions={box}>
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
