"""Table 1 and Figures 5 to 10 of Li, Zhang and Cai (doi:10.1016/j.jnca.2019.05.006), made anew."""
