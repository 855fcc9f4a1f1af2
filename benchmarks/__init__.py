"""Speed, memory and quality, as ratios measured in one run. docs/performance.md has the figures."""
