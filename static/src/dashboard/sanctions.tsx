/** The holds and sanctions on an account, and the actions that change them. */

import { words } from "../lib/format";
import { Badge, Field, Panel, useFields } from "../ui";
import { ReasonedAction } from "./actions";
import { AccountLink, listOf } from "./labels";
import { useLive, useOverview } from "./live";
import type { AccountFile } from "./types";

/** A larger group is only listed, and each account is acted on from its own page. */
const MOST_WITH_ACTIONS = 8;

export function AccountBadges({ file }: { file: AccountFile }) {
  const alertsHold = Boolean(useOverview()?.hold_score);
  return (
    <>
      {alertsHold && file.exempt && !file.hold && <Badge>Exempt</Badge>}
      {file.hold && <Badge tone="warn">On hold</Badge>}{" "}
      {file.status !== "active" && <Badge tone="down">{words(file.status)}</Badge>}
    </>
  );
}

export function LiftHold({ account, small }: { account: string; small?: boolean }) {
  return (
    <ReasonedAction
      label="Lift the hold"
      about="New orders go straight to the market again. Those already held still need a decision."
      action="lift_hold"
      {...{ subject: account, fields: { account }, small }}
    />
  );
}

export function AccountActions({ file, small }: { file: AccountFile; small?: boolean }) {
  const { account, hold, status } = file;
  const about = { subject: account, fields: { account }, small };
  return (
    <>
      {hold ? (
        <LiftHold account={account} small={small} />
      ) : (
        <ReasonedAction
          {...about}
          label="Hold orders"
          about="New orders wait for review before anyone sees them. Only staff see the reason."
          action="hold_account"
        />
      )}
      {status === "suspended" ? (
        <ReasonedAction
          {...about}
          key="reinstate"
          label="Reinstate"
          about="The account can trade again. Only staff see the reason."
          action="reinstate_account"
        />
      ) : (
        status !== "banned" && (
          <ReasonedAction
            {...about}
            key="suspend"
            label="Suspend"
            about="Its open orders are cancelled, and it can enter no more. Only staff see the reason."
            action="suspend_account"
            kind="danger"
          />
        )
      )}
    </>
  );
}

export function Suspects({ accounts }: { accounts: string[] }) {
  const held = new Set(useOverview()?.holds.map((hold) => hold.account));
  const free = accounts.filter((account) => !held.has(account));
  if (!accounts.length) return null;
  return (
    <Panel title="Accounts named" actions={<small class="muted">{accounts.length}</small>}>
      {accounts.length > MOST_WITH_ACTIONS ? (
        <span class="account-list">
          {accounts.map((account) => (
            <span key={account}>
              <AccountLink account={account} />{" "}
              {held.has(account) && <Badge tone="warn">On hold</Badge>}
            </span>
          ))}
        </span>
      ) : (
        accounts.map((account) => <Suspect key={account} account={account} />)
      )}
      {accounts.length > 1 && (
        <div class="row">
          {free.length > 1 && (
            <ReasonedAction
              label="Hold all"
              subject={`${free.length} accounts`}
              about="Their new orders wait for review before anyone sees them. Only staff see the reason."
              action="hold_account"
              fields={free.map((account) => ({ account }))}
              small
            />
          )}
          <LinkAccounts key={accounts.length} accounts={accounts.join(", ")} />
        </div>
      )}
    </Panel>
  );
}

function Suspect({ account }: { account: string }) {
  const path = `/surveillance/accounts/${encodeURIComponent(account)}`;
  const file = useLive<AccountFile>(path).data;
  return (
    <div class="suspect">
      <div class="row">
        <AccountLink account={account} />
        {file && <AccountBadges file={file} />}
      </div>
      <div class="row">{file && <AccountActions file={file} small />}</div>
    </div>
  );
}

export function LinkAccounts(initial: { accounts: string }) {
  const [{ owner, accounts }, bind] = useFields({ owner: "", accounts: initial.accounts });
  return (
    <ReasonedAction
      label="Link accounts"
      about="Trades between accounts of one owner count as wash trades from now on."
      action="link_accounts"
      fields={{ owner: owner.trim(), accounts: listOf(accounts) }}
      small
    >
      <Field label="Owner" required maxLength={200} {...bind("owner")} />
      <Field label="Accounts" hint="Separated by commas." required {...bind("accounts")} />
    </ReasonedAction>
  );
}
