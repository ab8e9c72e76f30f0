// The names that a page's scripts find on `window`. Only the type check reads this file.

declare var Mile: Renderer & {
  /** On the dashboard. */
  page: DashboardPage;
  /** On the static site, whose charts call it. */
  deliver: (name: string, packed: string) => void;
};

/** The scripts that the dashboard's component has added to the page, by their paths. */
declare var mileLoads: Map<string, Promise<unknown>> | undefined;

declare var Plotly: {
  react(plot: HTMLElement, figure: PlotlyFigure & { config: object }): Promise<unknown>;
  purge(plot: HTMLElement): void;
  downloadImage(figure: PlotlyFigure, options: object): Promise<string>;
};
