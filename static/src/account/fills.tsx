import { units } from "../lib/decimal";
import { count, money, price } from "../lib/format";
import { usePages } from "../lib/load";
import { useStore } from "../lib/store";
import { Badge, LoadedTable, When } from "../ui";
import { SIDE_COLUMN } from "./orders";
import { accountVersion, type Fill } from "./state";

export function Fills() {
  return (
    <LoadedTable
      of={usePages<Fill>("/fills", useStore(accountVersion))}
      label="Fills"
      columns={[
        SIDE_COLUMN,
        { head: "Price", numeric: true, cell: (fill) => price(fill.price) },
        { head: "Shares", numeric: true, cell: (fill) => count(fill.quantity) },
        {
          head: "Value",
          numeric: true,
          cell: (fill) => money(units(fill.price) * BigInt(fill.quantity)),
        },
        { head: "Fees", numeric: true, cell: (fill) => money(fill.fee) },
        { head: "Time", cell: (fill) => <When time={fill.time} /> },
        { head: "", cell: (fill) => fill.reversed && <Badge tone="warn">Reversed</Badge> },
      ]}
      rowKey={(fill) => fill.trade_id}
      empty="None of your orders has traded yet."
    />
  );
}
