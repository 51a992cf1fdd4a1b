import { units } from "../lib/decimal";
import { count, money, price } from "../lib/format";
import { usePages } from "../lib/load";
import { useStore } from "../lib/store";
import { milliseconds, now } from "../lib/time";
import { venue } from "../lib/venue";
import { Badge, LoadedTable, When } from "../ui";
import { SIDE_COLUMN } from "./orders";
import { accountVersion, type Fill } from "./state";
import { ReportError } from "./support";

const HOUR_MS = 3_600_000;

function Redress({ fill }: { fill: Fill }) {
  const deadline = milliseconds(fill.time) + venue().office.error_trades.report_hours * HOUR_MS;
  if (fill.reversed) return <Badge tone="warn">Reversed</Badge>;
  return now() <= deadline ? <ReportError fill={fill} /> : null;
}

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
        { head: "Trade", numeric: true, cell: (fill) => fill.trade_id },
        {
          head: "",
          cell: (fill) => (
            <div class="row">
              <Redress fill={fill} />
            </div>
          ),
        },
      ]}
      rowKey={(fill) => fill.trade_id}
      empty="None of your orders has traded yet."
    />
  );
}
