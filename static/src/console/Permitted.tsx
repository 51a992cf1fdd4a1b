import { type Fact, Panel } from "../ui";
import { Act } from "./actions";
import { AccountLink } from "./Queue";

interface PermittedProps {
  title: string;
  /** The action that keeps the list, and its field that says whether an account is on it. */
  action: string;
  flag: string;
  accounts: string[];
  empty?: string;
}

/** A short list of accounts that may do something. */
export function Permitted({ title, action, flag, accounts, empty = "Nobody." }: PermittedProps) {
  const list: Fact = ["List", title];
  const add = (
    <Act
      action={action}
      label="Add"
      title="Add to the list"
      given={{ [flag]: true }}
      about={[list]}
    />
  );
  return (
    <Panel title={title} actions={add}>
      {!accounts.length && <p class="muted">{empty}</p>}
      {accounts.map((account) => (
        <div key={account} class="row console-apart">
          <AccountLink account={account} />
          <Act
            action={action}
            label="Remove"
            title="Take off the list"
            given={{ account, [flag]: false }}
            about={[list, ["Account", account]]}
          />
        </div>
      ))}
    </Panel>
  );
}
