/** Past orders or trades: filtered, exported, and chosen for a case. */

import { useState } from "preact/hooks";
import { count, money, price, words } from "../../lib/format";
import { API, act, type Query, withQuery } from "../../lib/http";
import { usePages } from "../../lib/load";
import {
  Button,
  type Column,
  Field,
  Icon,
  LoadedTable,
  Select,
  toastError,
  useFields,
  When,
} from "../../ui";
import { PutInCase } from "../cases/opening";
import { AccountLink, CounterLink, lifetime, named } from "../labels";
import { refetch } from "../live";
import { ends, type Period } from "../period";
import { Tick, useTicks } from "../ticks";
import type { CaseFile, PastOrder, PastRecord, PastTrade } from "../types";

export type Kind = "trades" | "orders";

export const idOf = (row: PastRecord) => ("trade_id" in row ? row.trade_id : row.order_id);

const WHEN_AND_WHERE: Column<PastRecord>[] = [
  { head: "Time", cell: (row) => <When time={row.time} /> },
  { head: "Counter", cell: (row) => <CounterLink counter={row.counter} /> },
];
const SIZE: Column<PastRecord>[] = [
  { head: "Price", numeric: true, cell: (row) => (row.price ? price(row.price) : "Market") },
  { head: "Shares", numeric: true, cell: (row) => count(row.quantity) },
];
const TRADE_COLUMNS: Column<PastTrade>[] = [
  { head: "Trade", cell: idOf },
  ...WHEN_AND_WHERE,
  { head: "Seller", cell: (trade) => <AccountLink account={trade.seller} /> },
  { head: "Buyer", cell: (trade) => <AccountLink account={trade.buyer} /> },
  ...SIZE,
  {
    head: "Value",
    numeric: true,
    cell: (trade) => (trade.reversed ? "Reversed" : money(trade.value)),
  },
];
const ORDER_COLUMNS: Column<PastOrder>[] = [
  { head: "Order", cell: idOf },
  ...WHEN_AND_WHERE,
  { head: "Account", cell: (order) => <AccountLink account={order.account} /> },
  { head: "Side", cell: (order) => words(order.side) },
  ...SIZE,
  { head: "Filled", numeric: true, cell: (order) => count(order.filled) },
  {
    head: "Status",
    cell: ({ status, time, updated }) => (
      <>
        {words(status)}
        {status === "cancelled" && <span class="muted"> after {lifetime(time, updated)}</span>}
      </>
    ),
  },
];
export const COLUMNS = { trades: TRADE_COLUMNS, orders: ORDER_COLUMNS } as Record<
  Kind,
  Column<PastRecord>[]
>;

export function ExportLink({ path, query, label }: { path: string; query: Query; label: string }) {
  return (
    <a class="button plain small" href={API + withQuery(`${path}.csv`, query)} download>
      <Icon name="download" />
      {label}
    </a>
  );
}

interface RecordsProps {
  kind: Kind;
  period: Period;
  /** What the page has already chosen, which gets no field here. */
  fixed?: { account?: string; counter?: string };
  initial?: { account?: string; counter?: string };
  into?: CaseFile;
  onShow?: (time: string) => void;
}

export function Records({ kind, period, fixed = {}, initial = {}, into, onShow }: RecordsProps) {
  const [typed, bind] = useFields({
    account: initial.account ?? "",
    counter: initial.counter ?? "",
    side: "",
    min_quantity: "",
    counterparty: "",
    status: "",
  });
  const account = fixed.account ?? typed.account.trim();
  const query = {
    ...ends(period),
    account,
    counter: fixed.counter ?? typed.counter.trim().toUpperCase(),
    side: typed.side,
    min_quantity: typed.min_quantity.replace(/[\s,]/g, ""),
    ...(kind === "orders"
      ? { status: typed.status }
      : { counterparty: account && typed.counterparty.trim() }),
  };
  const path = withQuery(`/surveillance/${kind}`, query);
  const rows = usePages<PastRecord>(path);
  const ticks = useTicks(path);
  const [choosing, setChoosing] = useState(false);
  const attached = new Set(into?.attached[kind]);
  const free = (rows.data ?? []).map(idOf).filter((id) => !attached.has(id));

  function attach(case_id: number) {
    act("attach_to_case", { case_id, [kind]: ticks.ids })
      .then(ticks.clear, toastError)
      .then(refetch);
  }

  return (
    <div class="records cited">
      <search class="alert-filters" aria-label={`Filter the ${kind}`}>
        {fixed.account === undefined && (
          <Field label="Account" type="search" {...bind("account")} />
        )}
        {fixed.counter === undefined && (
          <Field label="Counter" type="search" {...bind("counter")} />
        )}
        <Select
          label={account || kind === "orders" ? "Side" : "Aggressor's side"}
          choices={[["", "Either"], ...named("buy", "sell")]}
          {...bind("side")}
        />
        {kind === "orders" ? (
          <Select
            label="Status"
            choices={[["", "Any"], ...named("open", "filled", "cancelled", "held", "waiting")]}
            {...bind("status")}
          />
        ) : (
          <Field label="Counterparty" type="search" disabled={!account} {...bind("counterparty")} />
        )}
        <Field label="Least shares" inputMode="numeric" {...bind("min_quantity")} />
      </search>
      <div class="row selection-bar">
        <strong role="status">{count(ticks.ids.length)} selected</strong>
        <Button
          small
          disabled={!ticks.ids.length}
          onClick={() => (into ? attach(into.case_id) : setChoosing(true))}
        >
          {into ? "Attach to this case" : "Put in a case"}
        </Button>
        <Button small kind="quiet" onClick={() => ticks.set(free, true)}>
          Select those shown
        </Button>
        <Button small kind="quiet" onClick={rows.reload}>
          Refresh
        </Button>
        <ExportLink path={`/surveillance/${kind}`} query={query} label={`Export ${kind}`} />
      </div>
      <LoadedTable
        of={rows}
        label={words(kind)}
        rowKey={idOf}
        selected={(row) => ticks.has(idOf(row))}
        empty={`No ${kind} match in this period.`}
        columns={[
          {
            head: "Select",
            cell: (row) =>
              attached.has(idOf(row)) ? (
                <span class="muted">Attached</span>
              ) : (
                <Tick of={ticks} noun={kind.slice(0, -1)} id={idOf(row)} />
              ),
          },
          ...COLUMNS[kind],
          onShow !== undefined && {
            head: "",
            cell: (row) => (
              <div class="row">
                <Button small onClick={() => onShow(row.time)}>
                  Show the book
                </Button>
              </div>
            ),
          },
        ]}
      />
      {choosing && (
        <PutInCase
          items={{ [kind]: ticks.ids }}
          title={`${words(kind)} of ${fixed.account || fixed.counter}`}
          onDone={ticks.clear}
          onClose={() => setChoosing(false)}
        />
      )}
    </div>
  );
}
