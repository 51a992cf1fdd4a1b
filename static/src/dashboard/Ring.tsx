/** Who sold to whom. In a small group an arrow points to the buyer, and is thicker for more shares. */

import { count, price } from "../lib/format";
import { Panel, Table } from "../ui";
import { FlowGrid } from "./FlowGrid";
import { AccountLink, shortName } from "./labels";
import type { Edge } from "./types";

const [WIDTH, HEIGHT, NODE, MARGIN] = [400, 300, 13, 42];
const [MOST_IN_A_RING, MOST_ARROWS, MOST_ROWS] = [7, 10, 100];

interface Point {
  x: number;
  y: number;
}

/** Follow the largest flows, so that the ring's own order goes round the circle. */
function members(edges: Edge[]): string[] {
  const flows = edges.toSorted((a, b) => Number(b.quantity) - Number(a.quantity));
  const left = new Set(flows.flatMap(({ seller, buyer }) => [seller, buyer]));
  const order: string[] = [];
  while (left.size) {
    const onward = flows.find(({ seller, buyer }) => seller === order.at(-1) && left.has(buyer));
    const next = onward?.buyer ?? ([...left][0] as string);
    order.push(next);
    left.delete(next);
  }
  return order;
}

const rowKey = ({ seller, buyer }: Edge) => `${seller} ${buyer}`;

function towards(from: Point, to: Point, distance: number): Point {
  const share = distance / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

/** Each arrow bends to its own left, so that two between the same accounts stay apart. */
function Arrow({
  from,
  to,
  label,
  weight,
}: {
  from: Point;
  to: Point;
  label: string;
  weight: number;
}) {
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const aside = { x: middle.x + (to.y - from.y), y: middle.y - (to.x - from.x) };
  const bend = towards(middle, aside, 34);
  const [tail, head] = [towards(from, bend, NODE + 3), towards(to, bend, NODE + 13)];
  const text = towards(middle, aside, 19);
  return (
    <g>
      <path
        class="flow"
        d={`M${tail.x} ${tail.y}Q${bend.x} ${bend.y} ${head.x} ${head.y}`}
        stroke-width={1 + 3 * weight}
        marker-end="url(#ring-arrow)"
      />
      <text class="amount" x={text.x} y={text.y + 4}>
        {label}
      </text>
    </g>
  );
}

function Circle({ names, edges }: { names: string[]; edges: Edge[] }) {
  const turn = names.length === 2 ? Math.PI : -Math.PI / 2;
  const place = (name: string): Point => {
    const angle = turn + (2 * Math.PI * names.indexOf(name)) / names.length;
    return { x: WIDTH / 2 + 135 * Math.cos(angle), y: HEIGHT / 2 + 110 * Math.sin(angle) };
  };
  const heights = names.map((name) => place(name).y);
  const [top, bottom] = [Math.min(...heights) - MARGIN, Math.max(...heights) + MARGIN];
  const largest = Math.max(...edges.map(({ quantity }) => Number(quantity)));
  return (
    <svg
      class="circle"
      viewBox={`0 ${top} ${WIDTH} ${bottom - top}`}
      role="img"
      aria-label={`Shares passing among ${names.join(", ")}`}
    >
      <marker
        id="ring-arrow"
        markerUnits="userSpaceOnUse"
        markerWidth={12}
        markerHeight={12}
        refX={2}
        refY={6}
        orient="auto"
      >
        <path d="M0 0 12 6 0 12Z" />
      </marker>
      {edges
        .filter(({ seller, buyer }) => seller !== buyer)
        .map((edge) => (
          <Arrow
            key={rowKey(edge)}
            from={place(edge.seller)}
            to={place(edge.buyer)}
            label={price(`${edge.quantity}`)}
            weight={Number(edge.quantity) / largest}
          />
        ))}
      {names.map((name) => {
        const { x, y } = place(name);
        return (
          <g key={name}>
            <circle cx={x} cy={y} r={NODE} />
            <text class="name" x={x} y={y < HEIGHT / 2 - 1 ? y - NODE - 8 : y + NODE + 18}>
              {shortName(name)}
            </text>
          </g>
        );
      })}
    </svg>
  );
}

export function Flows({ edges, rows = MOST_ROWS }: { edges: Edge[]; rows?: number }) {
  const names = members(edges);
  const large = names.length > MOST_IN_A_RING || edges.length > MOST_ARROWS;
  const Picture = large ? FlowGrid : Circle;
  const largest = edges.toSorted((a, b) => Number(b.quantity) - Number(a.quantity));
  return (
    <div class={large ? "ring large" : "ring"}>
      <Picture {...{ names, edges }} />
      <Table
        label="Shares passed"
        rows={largest.slice(0, rows)}
        rowKey={rowKey}
        empty=""
        columns={[
          { head: "Seller", cell: (edge) => <AccountLink account={edge.seller} /> },
          { head: "Buyer", cell: (edge) => <AccountLink account={edge.buyer} /> },
          {
            head: edges.length > rows ? `Shares (trades), ${rows} largest` : "Shares (trades)",
            numeric: true,
            cell: (edge) => `${price(`${edge.quantity}`)} (${count(edge.trades)})`,
          },
        ]}
      />
    </div>
  );
}

/** `among` is how many accounts traded, if the edges may leave some out. */
export function Ring({ edges, among = 0 }: { edges: Edge[]; among?: number }) {
  const shown = new Set(edges.flatMap(({ seller, buyer }) => [seller, buyer])).size;
  const part = among > shown && (
    <small class="muted">
      Among the {shown} busiest of {count(among)} accounts
    </small>
  );
  return (
    <Panel title="Who sold to whom" flush actions={part}>
      <Flows edges={edges} />
    </Panel>
  );
}
