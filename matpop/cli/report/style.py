"""How a report looks, on a screen of any width and on paper."""

STYLE = """
:root { color-scheme: light; }
* { box-sizing: border-box; }
body { max-width: 66rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; background: #fff; color: #1c1c1c;
  font: 16px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0 0 .3rem; font-size: 1.7rem; line-height: 1.2; }
h2 { margin: 2.4rem 0 .8rem; padding-bottom: .2rem; border-bottom: 2px solid #0072b2; font-size: 1.3rem; }
h3 { margin: 1.4rem 0 .3rem; font-size: 1rem; }
p, li { max-width: 48rem; }
li { margin-bottom: .3rem; }
ul { padding-left: 1.2rem; }
a { color: #005a8c; }
code { font-size: .85em; }
nav { display: flex; flex-wrap: wrap; gap: .1rem 1.1rem; font-size: .92rem; }
.remark, .use, .hint { color: #555; font-weight: normal; font-size: .87rem; }
.remark { margin: .35rem 0; }
.absent, .alert { padding: .4rem .8rem; border-left: 4px solid #aaa; background: #f5f5f5; }
.alert { border-color: #d55e00; background: #fdf3ea; }
.scroll { overflow: auto; }
.short, .long { background: linear-gradient(to left, #fff 50%, #fff0) right / 2rem 100% no-repeat local,
  linear-gradient(to left, #0005, #0000) right / .8rem 100% no-repeat scroll; }
.long { width: fit-content; max-width: 100%; max-height: 28rem; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .22rem .6rem; border-bottom: 1px solid #e2e2e2; text-align: right; }
td { white-space: nowrap; }
thead th { position: sticky; top: 0; background: #eef3f7; vertical-align: bottom; }
tbody th { font-weight: normal; }
th.label, tbody th { text-align: left; }
.broad { font-size: .78rem; }
.broad th, .broad td { padding: .2rem .35rem; }
.broad tbody th { white-space: nowrap; }
.figures { display: flex; flex-wrap: wrap; gap: 0 1.5rem; }
figure { flex: 1 1 26rem; min-width: 0; margin: 1.2rem 0 0; }
figure.wide { flex-basis: 100%; }
figcaption { margin-bottom: .3rem; font-weight: bold; }
svg { display: block; width: 100%; height: auto; stroke-linejoin: round; stroke-linecap: butt; }
@media (max-width: 30rem) {
  table { font-size: .8rem; }
  th, td { padding: .2rem .3rem; }
}
@page { margin: 16mm; }
@media print {
  body { max-width: none; padding: 0; font-size: 10pt; }
  nav, .hint { display: none; }
  a { color: inherit; text-decoration: none; }
  h2 { margin-top: 1.4rem; }
  h2, h3, figcaption { break-after: avoid; }
  figure, tr, li, .short { break-inside: avoid; }
  .scroll { overflow: visible; max-height: none; background: none; }
  .remark, .use { font-size: 8pt; }
  table { font-size: 8pt; }
  .broad { font-size: 6.5pt; }
  th, td { padding: .08rem .3rem; }
  .broad th, .broad td { padding: .08rem .15rem; }
  thead th { position: static; }
  .figures { display: block; }
  figure { display: inline-block; width: 49%; vertical-align: top; }
  figure.wide, figure:only-child { display: block; width: 100%; }
  svg { min-width: 0 !important; max-height: 11cm; }
}
"""
