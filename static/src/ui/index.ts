/** The components that the terminal, the dashboard and the console share. */

export * from "./Chart";
export * from "./Dialog";
export * from "./Form";
export * from "./fields";
export * from "./Icon";
export * from "./Ladder";
export * from "./Loaded";
export * from "./layout";
export * from "./Posts";
export * from "./Table";
export * from "./Tabs";
export * from "./toasts";
