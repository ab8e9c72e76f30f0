// What the pages may use of the files before this one, which share a scope with it.
/* global element, slider, Figure, LiveChart, routeSource */

/** @typedef {typeof renderer} Renderer */
const renderer = {
  element,
  slider,
  routeSource,

  /** @type {(parent: Element, options?: FigureOptions) => Figure} */
  figure: (parent, options) => new Figure(parent, options),

  /** @type {(parent: Element, options: LiveOptions) => LiveChart} */
  live: (parent, options) => new LiveChart(parent, options),
};

Object.assign(window, { Mile: renderer });
