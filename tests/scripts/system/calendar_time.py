import os
import time

os.environ["TZ"] = "CET-1CEST,M3.5.0,M10.5.0/3"
time.tzset()
summer = time.localtime(1_000_000_000)
print(time.gmtime(0), summer.tm_zone, time.mktime(summer), time.timezone, time.tzname)
print(time.strftime("%Y-%m-%d é %H:%M %Z", summer), time.asctime(summer), time.strptime("2020-02-29", "%Y-%m-%d").tm_yday)
