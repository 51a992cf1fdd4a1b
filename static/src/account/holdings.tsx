/** What the account holds and is worth, as the server works it out after fees. */

import { useMemo } from "preact/hooks";
import { divide, units } from "../lib/decimal";
import { count, money, NONE, price, signedMoney } from "../lib/format";
import { type Loading, useLoad } from "../lib/load";
import { Link } from "../lib/router";
import { useStore } from "../lib/store";
import { date, useNow } from "../lib/time";
import { counters } from "../market/counters";
import { Change, Facts, Loaded, Panel, Table } from "../ui";
import { account, accountVersion } from "./state";

/** A price that moves without pause has the portfolio fetched at most this often. */
const REPRICE_MS = 2000;

interface Position {
  counter: string;
  quantity: number;
  sellable: number;
  unsettled: { due: string | null; quantity: number }[];
  cost: string;
  price: string | null;
  value: string | null;
  unrealised: string | null;
  break_even: string | null;
  realised: string;
}

export type Portfolio = Record<"total" | "cash" | "shares" | "unrealised" | "realised", string> & {
  positions: Position[];
};

interface Valued {
  of: Loading<Portfolio>;
}

export function usePortfolio(): Loading<Portfolio> {
  const beat = Math.floor(useNow() / REPRICE_MS);
  const held = useMemo(() => ({ codes: [] as string[] }), []);
  const prices = useMemo(
    () => held.codes.map((code) => counters.value?.get(code)?.last_price).join(),
    [beat],
  );
  const portfolio = useLoad<Portfolio>("/portfolio", `${useStore(accountVersion)} ${prices}`);
  held.codes = portfolio.data?.positions.map(({ counter }) => counter) ?? [];
  return portfolio;
}

function Gain({ gain, cost = 0n }: { gain: string | null; cost?: bigint }) {
  if (gain === null) return NONE;
  const by = units(gain);
  return (
    <span class={by > 0n ? "up" : by < 0n ? "down" : undefined}>
      {signedMoney(by)}
      {cost > 0n && (
        <small class="aside">
          {" "}
          <Change by={by} from={cost} />
        </small>
      )}
    </span>
  );
}

function Shares({ of: { quantity, unsettled } }: { of: Position }) {
  return (
    <>
      {count(quantity).replace("-", "−")}
      {unsettled.map(({ due, quantity: part }) => (
        <small key={due} class="aside muted">
          {" "}
          {count(Math.abs(part))} {part > 0 ? "bought" : "sold"},{" "}
          {due ? `settling ${date(due)}` : "not yet delivered"}
        </small>
      ))}
    </>
  );
}

const COUNTER = {
  head: "Counter",
  cell: ({ counter }: Position) => <Link to={`/trade/${counter}`}>{counter}</Link>,
};

/** `brief` leaves out the columns that the trading page has no room for. */
export function HoldingsTable({ of, brief }: Valued & { brief?: boolean }) {
  const held = useStore(account)?.holdings;
  const pending = ({ counter }: Position) => held?.get(counter)?.pending ?? 0;
  const average = ({ cost, quantity }: Position) =>
    quantity > 0 ? price(divide(units(cost), BigInt(quantity))) : NONE;
  return (
    <Loaded of={of}>
      {({ positions }) => (
        <Table
          label="Holdings"
          columns={[
            COUNTER,
            { head: "Shares", numeric: true, cell: (row) => <Shares of={row} /> },
            {
              head: "Free to sell",
              numeric: true,
              cell: (row) => count(row.sellable),
            },
            positions.some(pending) && {
              head: "Pending",
              numeric: true,
              cell: (row) => count(pending(row)),
            },
            { head: "Cost with fees", numeric: true, cell: average },
            { head: "Break-even", numeric: true, cell: (row) => price(row.break_even) },
            !brief && { head: "Price", numeric: true, cell: (row) => price(row.price) },
            !brief && { head: "Value", numeric: true, cell: (row) => money(row.value) },
            {
              head: "Gain if sold",
              numeric: true,
              cell: (row) => <Gain gain={row.unrealised} cost={units(row.cost)} />,
            },
          ]}
          rows={positions.filter(({ quantity, unsettled }) => quantity || unsettled.length)}
          rowKey={(row) => row.counter}
          empty="You hold no shares."
        />
      )}
    </Loaded>
  );
}

export function Holdings() {
  return <HoldingsTable of={usePortfolio()} brief />;
}

export function Realised({ of }: Valued) {
  const rows = of.data?.positions.filter(({ realised }) => units(realised));
  if (!rows?.length) return null;
  return (
    <Panel title="Realised on sales" flush>
      <Table
        label="Realised on sales"
        columns={[
          COUNTER,
          { head: "Gain after fees", numeric: true, cell: (row) => <Gain gain={row.realised} /> },
        ]}
        rows={rows}
        rowKey={(row) => row.counter}
        empty=""
      />
    </Panel>
  );
}

export function Worth({ of: { data } }: Valued) {
  const cash = useStore(account)?.cash;
  if (!cash || !data) return null;
  return (
    <Facts
      look="stats"
      items={[
        ["Account value", money(data.total)],
        ["Shares at today's prices", money(data.shares)],
        [units(data.cash) === units(cash.total) ? "Cash" : "Cash once settled", money(data.cash)],
        ["Cash available", money(cash.available)],
        ["Unrealised, after fees", <Gain key="gain" gain={data.unrealised} />],
        ["Realised, after fees", <Gain key="gain" gain={data.realised} />],
      ]}
    />
  );
}

export function CashBalances() {
  const cash = useStore(account)?.cash;
  if (!cash) return null;
  return (
    <Facts
      look="stats"
      items={[
        ["Cash available", money(cash.available)],
        ["Cash reserved", money(cash.reserved)],
        units(cash.pending) > 0n && ["Cash pending", money(cash.pending)],
        units(cash.debt) > 0n && ["Owed to the venue", money(cash.debt)],
      ]}
    />
  );
}
