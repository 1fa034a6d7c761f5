"""The local page: a form for a scenario, beside the studies' answers. It needs Shiny."""
