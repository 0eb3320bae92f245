"""Jobs: their store on Redis, and the Celery workers that run them."""
