import './data/no-eval.ts';
import { render } from 'preact';
import { App } from './app.tsx';
import { takeKey } from './data/api.ts';

takeKey();
render(<App />, document.body);
