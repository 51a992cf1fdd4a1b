import { divide, units } from "../lib/decimal";
import { count, money, NONE, price, signedMoney } from "../lib/format";
import { Link } from "../lib/router";
import { useStore } from "../lib/store";
import { counters } from "../market/counters";
import { currentPrice } from "../market/parts";
import { Change, Facts, Table } from "../ui";
import { account, type Holding } from "./state";

interface Position extends Holding {
  price: string | null;
  value: bigint | null;
  /** Null where the cost is unknown, as for shares brought in from outside. */
  gain: bigint | null;
}

function usePositions(): Position[] {
  const summaries = useStore(counters);
  const holdings = [...(useStore(account)?.holdings.values() ?? [])];
  return holdings
    .filter(({ total }) => total > 0)
    .sort((a, b) => a.security.localeCompare(b.security))
    .map((holding) => {
      const summary = summaries?.get(holding.security);
      const price = summary ? currentPrice(summary) : null;
      const value = price ? units(price) * BigInt(holding.total) : null;
      const cost = units(holding.cost);
      return { ...holding, price, value, gain: value !== null && cost ? value - cost : null };
    });
}

function Gain({ gain, cost }: { gain: bigint | null; cost: bigint }) {
  if (gain === null || !cost) return NONE;
  return (
    <span class={gain > 0n ? "up" : gain < 0n ? "down" : undefined}>
      {signedMoney(gain)}{" "}
      <small>
        <Change by={gain} from={cost} />
      </small>
    </span>
  );
}

export function Holdings() {
  const rows = usePositions();
  const average = ({ cost, total }: Position) =>
    units(cost) ? price(divide(units(cost), BigInt(total))) : NONE;
  return (
    <Table
      label="Holdings"
      columns={[
        {
          head: "Counter",
          cell: (row) => <Link to={`/trade/${row.security}`}>{row.security}</Link>,
        },
        { head: "Shares", numeric: true, cell: (row) => count(row.total) },
        { head: "Free to sell", numeric: true, cell: (row) => count(row.available) },
        rows.some((row) => row.pending) && {
          head: "Pending",
          numeric: true,
          cell: (row) => count(row.pending),
        },
        { head: "Average cost", numeric: true, cell: average },
        { head: "Price", numeric: true, cell: (row) => price(row.price) },
        { head: "Value", numeric: true, cell: (row) => money(row.value) },
        {
          head: "Gain or loss",
          numeric: true,
          cell: (row) => <Gain gain={row.gain} cost={units(row.cost)} />,
        },
      ]}
      rows={rows}
      rowKey={(row) => row.security}
      empty="You hold no shares yet."
    />
  );
}

export function Worth() {
  const cash = useStore(account)?.cash;
  const positions = usePositions();
  if (!cash) return null;
  const costed = positions.filter(({ gain }) => gain !== null);
  const value = positions.reduce((sum, each) => sum + (each.value ?? 0n), 0n);
  const gain = costed.reduce((sum, each) => sum + (each.gain ?? 0n), 0n);
  const cost = costed.reduce((sum, each) => sum + units(each.cost), 0n);
  return (
    <Facts
      look="stats"
      items={[
        ["Shares at today's prices", money(value)],
        ["Gain or loss, before fees", <Gain key="gain" gain={gain} cost={cost} />],
        ["Cash available", money(cash.available)],
        ["Cash reserved", money(cash.reserved)],
        units(cash.pending) > 0n && ["Cash pending", money(cash.pending)],
        units(cash.debt) > 0n && ["Owed to the venue", money(cash.debt)],
      ]}
    />
  );
}
