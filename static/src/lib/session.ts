import { Store, useStore } from "./store";

export type Role = "trader" | "operator" | "analyst" | "issuer";

export interface Session {
  account: string;
  name: string;
  role: Role;
  status: string;
  csrf_token: string;
  totp: boolean;
  must_enrol: boolean;
}

/** Null for a visitor. */
export const session = new Store<Session | null>(null);

export function useSession(): Session | null {
  return useStore(session);
}
