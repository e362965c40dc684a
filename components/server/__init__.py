"""What the web server does for every page: access, the cache, turns, routes, downloads and the manual."""
