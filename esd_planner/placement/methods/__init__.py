"""The methods of Li, Zhang and Cai (doi:10.1016/j.jnca.2019.05.006), and their baselines."""
